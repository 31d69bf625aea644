// SPDX-License-Identifier: MIT
/* A device in /sys/class/backlight: something that a desktop would drive by itself. */

#include <linux/backlight.h>
#include <linux/module.h>
#include <linux/platform_device.h>

static const struct backlight_ops fake_ops;

static int fake_probe(struct platform_device *pdev)
{
	struct backlight_properties properties = { .type = BACKLIGHT_RAW, .max_brightness = 100 };

	return PTR_ERR_OR_ZERO(devm_backlight_device_register(&pdev->dev, KBUILD_MODNAME, &pdev->dev, NULL,
							      &fake_ops, &properties));
}

#include "fake_device.h"
