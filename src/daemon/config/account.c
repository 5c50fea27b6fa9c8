#include "daemon/config/account.h"

#include <errno.h>
#include <grp.h>
#include <libgen.h>
#include <linux/capability.h>
#include <pwd.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/memory.h"

#define PARENT_MODE 0755

bool account_find(struct account *account, const char *name, struct buf *error)
{
	*account = (struct account){ 0 };
	if (!*name)
		return true;

	const struct passwd *entry = getpwnam(name);

	if (!entry)
		return failure(error, "user: there is no user '%s' on this machine", name);
	if (entry->pw_uid != geteuid())
		*account = (struct account){ name, entry->pw_uid, entry->pw_gid };
	return true;
}

bool account_give(const struct account *account, const char *path, struct buf *error)
{
	if (!account->name || lchown(path, account->uid, account->gid) == 0)
		return true;
	return failure(error, "cannot give %s to user %s: %s", path, account->name,
	               strerror(errno));
}

/* What goes wrong here is reported when the folder itself cannot be made. */
static void make_parents(const char *path)
{
	char *copy = mem_copy(path, strlen(path));
	char *parent = dirname(copy);

	for (char *slash = strchr(parent + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
		*slash = '\0';
		mkdir(parent, PARENT_MODE);
		*slash = '/';
	}
	mkdir(parent, PARENT_MODE);
	free(copy);
}

bool account_make_folder(const struct account *account, const char *path, mode_t mode,
                         struct buf *error)
{
	struct stat about;

	if (stat(path, &about) == 0 && S_ISDIR(about.st_mode))
		return true;

	mode_t mask = umask(0);

	make_parents(path);

	int cause = mkdir(path, mode) == 0 ? 0 : errno;

	umask(mask);
	if (cause == 0)
		return account_give(account, path, error);
	/* Daemons that start together may share a folder for their sockets. */
	if (stat(path, &about) == 0 && S_ISDIR(about.st_mode))
		return true;
	return failure(error, "cannot create the folder %s: %s", path, strerror(cause));
}

/* Gives up every capability that is not in `wanted`, a mask of the first 32. */
static bool limit_capabilities(uint32_t wanted)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct held[_LINUX_CAPABILITY_U32S_3] = { 0 },
				      kept[_LINUX_CAPABILITY_U32S_3] = { 0 };

	if (syscall(SYS_capget, &header, held) != 0)
		return false;
	kept[0].effective = kept[0].permitted = held[0].permitted & wanted;
	return syscall(SYS_capset, &header, kept) == 0;
}

bool account_enter(const struct account *account, bool net_admin, struct buf *error)
{
	if (!account->name)
		return true;
	prctl(PR_SET_KEEPCAPS, net_admin, 0, 0, 0);
	if (initgroups(account->name, account->gid) != 0 || setgid(account->gid) != 0 ||
	    setuid(account->uid) != 0 || !limit_capabilities(net_admin ? 1U << CAP_NET_ADMIN : 0))
		return failure(error,
		               "cannot become user %s: %s; start dcsd as root, or leave 'user' out",
		               account->name, strerror(errno));
	prctl(PR_SET_KEEPCAPS, 0, 0, 0, 0);
	prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
	return true;
}
