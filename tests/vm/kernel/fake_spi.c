// SPDX-License-Identifier: MIT
/*
 * SPI bus 0 with two devices that no driver takes: "ape5030a" on chip select 0 and "bystander" on 1.
 * Behind them is a plain register file that speaks the frames of a one-chip APE5030A chain.
 * /sys/module/fake_spi/parameters/registers shows it.
 */

#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/spi/spi.h>

#define BROADCAST 0x80
#define SINGLE_BYTE 0x40
#define ADDRESS 0x3f
#define READ_BIT 0x80

static u8 registers[0x80] = { [0x57] = 0x30, [0x58] = 0x50, [0x60] = 0x01 };
module_param_array(registers, byte, NULL, 0444);

static void store(unsigned int reg, u8 value)
{
	bool status = (reg >= 0x08 && reg <= 0x0b) || reg == 0x57 || reg == 0x58 || (reg >= 0x60 && reg <= 0x62);

	if (reg < sizeof(registers) && !status)
		registers[reg] = value;
}

static int fake_transfer(struct spi_controller *controller, struct spi_device *spi, struct spi_transfer *frame)
{
	const u8 *tx = frame->tx_buf;
	u8 *rx = frame->rx_buf;
	unsigned int i;

	if (rx)
		memset(rx, 0, frame->len);
	if (!tx || frame->len < 3 || !(tx[0] & BROADCAST || (tx[0] & ADDRESS) == 1))
		return 0;

	if (!(tx[0] & SINGLE_BYTE)) {
		for (i = 0; i < tx[1] && 3 + i < frame->len; i++)
			store(tx[2] + i, tx[3 + i]);
	} else if (!(tx[1] & READ_BIT)) {
		store(tx[1], tx[2]);
	} else if (rx && frame->len > 3) {
		rx[3] = registers[tx[1] & ~READ_BIT];
	}
	return 0;
}

static int fake_probe(struct platform_device *pdev)
{
	struct spi_board_info chip = { .modalias = "ape5030a", .chip_select = 0, .max_speed_hz = 10000000 };
	struct spi_board_info other = { .modalias = "bystander", .chip_select = 1, .max_speed_hz = 10000000 };
	struct spi_controller *controller = devm_spi_alloc_master(&pdev->dev, 0);
	int error;

	if (!controller)
		return -ENOMEM;
	controller->bus_num = 0;
	controller->num_chipselect = 2;
	controller->transfer_one = fake_transfer;
	error = devm_spi_register_controller(&pdev->dev, controller);
	if (error)
		return error;
	return spi_new_device(controller, &chip) && spi_new_device(controller, &other) ? 0 : -ENODEV;
}

#include "fake_device.h"
