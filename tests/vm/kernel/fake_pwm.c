// SPDX-License-Identifier: MIT
/* A PWM chip with no pins. The kernel's PWM core checks each state and shows it in sysfs. */

#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/pwm.h>

static int fake_apply(struct pwm_chip *chip, struct pwm_device *pwm, const struct pwm_state *state)
{
	return 0;
}

static const struct pwm_ops fake_ops = { .apply = fake_apply, .owner = THIS_MODULE };

static int fake_probe(struct platform_device *pdev)
{
	struct pwm_chip *chip = devm_kzalloc(&pdev->dev, sizeof(*chip), GFP_KERNEL);

	if (!chip)
		return -ENOMEM;
	chip->dev = &pdev->dev;
	chip->ops = &fake_ops;
	chip->npwm = 4;
	return devm_pwmchip_add(&pdev->dev, chip);
}

#include "fake_device.h"
