// SPDX-License-Identifier: GPL-2.0
/* Makes a mistake on request, to show that a test run would notice it. */
#include <linux/module.h>
#include <linux/slab.h>

static char *fault = "";
module_param(fault, charp, 0);
MODULE_PARM_DESC(fault, "warning, use-after-free, lock-order or leak");

static DEFINE_MUTEX(first);
static DEFINE_MUTEX(second);

static void lock_both(struct mutex *outer, struct mutex *inner)
{
	mutex_lock(outer);
	mutex_lock(inner);
	mutex_unlock(inner);
	mutex_unlock(outer);
}

static int __init faulty_init(void)
{
	char *block;
	int i;

	if (!strcmp(fault, "warning")) {
		WARN_ON(1);
	} else if (!strcmp(fault, "use-after-free")) {
		char *stale = kzalloc(64, GFP_KERNEL);

		if (!stale)
			return -ENOMEM;
		block = stale;
		OPTIMIZER_HIDE_VAR(stale);
		kfree(block);
		READ_ONCE(*stale);
	} else if (!strcmp(fault, "lock-order")) {
		lock_both(&first, &second);
		lock_both(&second, &first);
	} else if (!strcmp(fault, "leak")) {
		/* Several, since a stale copy of a pointer can hide one. */
		for (i = 0; i < 16; i++) {
			block = kzalloc(64, GFP_KERNEL);
			OPTIMIZER_HIDE_VAR(block);
		}
	} else {
		return -EINVAL;
	}
	return 0;
}
module_init(faulty_init);

MODULE_DESCRIPTION("Deliberate faults, for testing the test rig");
MODULE_LICENSE("GPL");
