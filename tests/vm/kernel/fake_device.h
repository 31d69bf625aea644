/* SPDX-License-Identifier: MIT */
/* Loading the module plugs in one platform device, named after the module, and hands it to fake_probe(). */

static struct platform_driver fake_driver = { .driver.name = KBUILD_MODNAME, .probe = fake_probe };
static struct platform_device *fake_device;

static int __init fake_init(void)
{
	int error = platform_driver_register(&fake_driver);

	if (error)
		return error;
	fake_device = platform_device_register_simple(KBUILD_MODNAME, PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(fake_device))
		platform_driver_unregister(&fake_driver);
	return PTR_ERR_OR_ZERO(fake_device);
}
module_init(fake_init);

static void __exit fake_exit(void)
{
	platform_device_unregister(fake_device);
	platform_driver_unregister(&fake_driver);
}
module_exit(fake_exit);

MODULE_LICENSE("Dual MIT/GPL");
