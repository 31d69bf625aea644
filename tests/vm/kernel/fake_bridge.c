// SPDX-License-Identifier: MIT
/*
 * An I2C adapter that passes its transfers on to adapter `parent`. Like a USB adapter, and unlike
 * i2c-stub, it can be pulled out while open: it has no owner, so nothing pins this module.
 */

#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/platform_device.h>

static int parent;
module_param(parent, int, 0444);

static int fake_transfer(struct i2c_adapter *adapter, u16 address, unsigned short flags, char read_write,
			 u8 command, int size, union i2c_smbus_data *data)
{
	struct i2c_adapter *target = i2c_get_adapter(parent);
	int result;

	if (!target)
		return -ENXIO;
	result = i2c_smbus_xfer(target, address, flags, read_write, command, size, data);
	i2c_put_adapter(target);
	return result;
}

static u32 fake_functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_SMBUS_BYTE_DATA;
}

static const struct i2c_algorithm fake_algorithm = {
	.smbus_xfer = fake_transfer,
	.functionality = fake_functionality,
};

static struct i2c_adapter fake_adapter = { .name = KBUILD_MODNAME, .algo = &fake_algorithm };

static int fake_probe(struct platform_device *pdev)
{
	fake_adapter.dev.parent = &pdev->dev;
	return devm_i2c_add_adapter(&pdev->dev, &fake_adapter);
}

#include "fake_device.h"
