// SPDX-License-Identifier: MIT
/* A 12-bit IIO DAC with one channel and 0.5 mV a code. Like most, it starts at 0 V. */

#include <linux/iio/iio.h>
#include <linux/module.h>
#include <linux/platform_device.h>

#define BITS 12
#define VREF_MV 2048

static int code;

static int fake_read(struct iio_dev *dac, const struct iio_chan_spec *channel, int *val, int *val2, long what)
{
	if (what == IIO_CHAN_INFO_RAW) {
		*val = code;
		return IIO_VAL_INT;
	}
	*val = VREF_MV;
	*val2 = BITS;
	return IIO_VAL_FRACTIONAL_LOG2;
}

static int fake_write(struct iio_dev *dac, const struct iio_chan_spec *channel, int val, int val2, long what)
{
	if (what != IIO_CHAN_INFO_RAW || val < 0 || val >= BIT(BITS))
		return -EINVAL;
	code = val;
	return 0;
}

static const struct iio_info fake_info = { .read_raw = fake_read, .write_raw = fake_write };

static const struct iio_chan_spec fake_channel = {
	.type = IIO_VOLTAGE,
	.indexed = 1,
	.output = 1,
	.info_mask_separate = BIT(IIO_CHAN_INFO_RAW),
	.info_mask_shared_by_type = BIT(IIO_CHAN_INFO_SCALE),
};

static int fake_probe(struct platform_device *pdev)
{
	struct iio_dev *dac = devm_iio_device_alloc(&pdev->dev, 0);

	if (!dac)
		return -ENOMEM;
	dac->name = KBUILD_MODNAME;
	dac->info = &fake_info;
	dac->modes = INDIO_DIRECT_MODE;
	dac->channels = &fake_channel;
	dac->num_channels = 1;
	return devm_iio_device_register(&pdev->dev, dac);
}

#include "fake_device.h"
