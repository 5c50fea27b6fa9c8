#include "flash.h"

#include <sqlite3.h>

#define SECTOR   512
#define PLENTY   (64 * MIB)
#define SNAPSHOT NODES_MAX /* one more flash, on which a copy can be opened */

enum role {
	ROLE_DATABASE,
	ROLE_JOURNAL,
	ROLE_LOG,
	ROLES,
};

struct extent {
	size_t start, end;
};

struct file {
	struct buf written, synced;
	struct buf unsynced; /* of extents */
};

struct flash {
	struct file files[ROLES];
	bool frozen, read_only;
	uint64_t capacity;
	bool capacity_visible;
	double failures;
	uint64_t syncs, bytes_written;
};

struct handle {
	sqlite3_file base;
	struct flash *flash;
	struct file *file;
};

static struct {
	bool fitted;
	struct flash each[NODES_MAX + 1];
	struct rng rng;
	void (*hook)(void);
} flashes;

static void resize(struct buf *buf, size_t size)
{
	size_t growth = size - MIN(size, buf->size);

	if (growth > 0)
		memset(buf_extend(buf, growth), 0, growth);
	buf->size = size;
}

static void copy_all(struct buf *to, const struct buf *from)
{
	to->size = 0;
	buf_put(to, buf_bytes(from));
}

static void erase(struct file *file)
{
	buf_free(&file->written);
	buf_free(&file->synced);
	buf_free(&file->unsynced);
}

static void wipe(struct flash *flash)
{
	for (size_t role = 0; role < ROLES; role++)
		erase(&flash->files[role]);
}

static uint64_t used(const struct flash *flash)
{
	uint64_t sum = 0;

	for (size_t role = 0; role < ROLES; role++)
		sum += flash->files[role].written.size;
	return sum;
}

static uint64_t room_left(const struct flash *flash)
{
	return flash->capacity - MIN(flash->capacity, used(flash));
}

/* Each sector that was written gets through with this chance. */
static void persist(struct file *file, double chance)
{
	const struct extent *extents = (const void *)file->unsynced.data;

	if (chance >= 1 || random_event(&flashes.rng, chance))
		resize(&file->synced, file->written.size);
	for (size_t i = 0; i < file->unsynced.size / sizeof(*extents); i++) {
		size_t end = MIN(extents[i].end, MIN(file->written.size, file->synced.size));

		for (size_t at = extents[i].start, next; at < end; at = next) {
			next = MIN(end, (at / SECTOR + 1) * SECTOR);
			if (chance >= 1 || random_event(&flashes.rng, chance))
				memcpy(file->synced.data + at, file->written.data + at, next - at);
		}
	}
	file->unsynced.size = 0;
}

static bool fails(const struct flash *flash)
{
	return flash->frozen ||
	       (flash->failures > 0 && random_event(&flashes.rng, flash->failures));
}

static bool change_fails(const struct flash *flash)
{
	if (flashes.hook)
		flashes.hook();
	return flash->read_only || fails(flash);
}

static int file_read(sqlite3_file *base, void *out, int amount, sqlite3_int64 offset)
{
	const struct handle *handle = (struct handle *)base;
	const struct buf *written = &handle->file->written;
	size_t size = MIN((size_t)amount, written->size - MIN(written->size, (size_t)offset));

	if (fails(handle->flash))
		return SQLITE_IOERR_READ;
	if (size > 0)
		memcpy(out, written->data + offset, size);
	memset((uint8_t *)out + size, 0, (size_t)amount - size);
	return size < (size_t)amount ? SQLITE_IOERR_SHORT_READ : SQLITE_OK;
}

static int file_write(sqlite3_file *base, const void *data, int amount, sqlite3_int64 offset)
{
	const struct handle *handle = (struct handle *)base;
	struct file *file = handle->file;
	struct extent extent = { (size_t)offset, (size_t)(offset + amount) };
	size_t size = MAX(extent.end, file->written.size);

	if (change_fails(handle->flash))
		return SQLITE_IOERR_WRITE;
	if (size - file->written.size > room_left(handle->flash))
		return SQLITE_FULL;
	handle->flash->bytes_written += (uint64_t)amount;
	resize(&file->written, size);
	memcpy(file->written.data + extent.start, data, (size_t)amount);
	buf_put(&file->unsynced, bytes_of(&extent, sizeof(extent)));
	return SQLITE_OK;
}

static int file_truncate(sqlite3_file *base, sqlite3_int64 size)
{
	const struct handle *handle = (struct handle *)base;

	if (change_fails(handle->flash))
		return SQLITE_IOERR_TRUNCATE;
	resize(&handle->file->written, (size_t)size);
	return SQLITE_OK;
}

static int file_sync(sqlite3_file *base, __attribute__((unused)) int flags)
{
	const struct handle *handle = (struct handle *)base;

	if (change_fails(handle->flash))
		return SQLITE_IOERR_FSYNC;
	persist(handle->file, 1);
	handle->flash->syncs++;
	return SQLITE_OK;
}

static int file_size(sqlite3_file *base, sqlite3_int64 *size)
{
	*size = (sqlite3_int64)((struct handle *)base)->file->written.size;
	return SQLITE_OK;
}

static int file_close(__attribute__((unused)) sqlite3_file *base)
{
	return SQLITE_OK;
}

static int file_lock(__attribute__((unused)) sqlite3_file *base, __attribute__((unused)) int level)
{
	return SQLITE_OK;
}

static int file_is_reserved(__attribute__((unused)) sqlite3_file *base, int *reserved)
{
	*reserved = 0;
	return SQLITE_OK;
}

static int file_control(__attribute__((unused)) sqlite3_file *base,
                        __attribute__((unused)) int request, __attribute__((unused)) void *arg)
{
	return SQLITE_NOTFOUND;
}

static int file_sector_size(__attribute__((unused)) sqlite3_file *base)
{
	return SECTOR;
}

/* As SQLite assumes of a real file. */
static int file_traits(__attribute__((unused)) sqlite3_file *base)
{
	return SQLITE_IOCAP_POWERSAFE_OVERWRITE;
}

/* A file's name is the node's number and SQLite's suffix. */
static struct handle find(const char *name)
{
	static const sqlite3_io_methods methods = {
		.iVersion = 1,
		.xClose = file_close,
		.xRead = file_read,
		.xWrite = file_write,
		.xTruncate = file_truncate,
		.xSync = file_sync,
		.xFileSize = file_size,
		.xLock = file_lock,
		.xUnlock = file_lock,
		.xCheckReservedLock = file_is_reserved,
		.xFileControl = file_control,
		.xSectorSize = file_sector_size,
		.xDeviceCharacteristics = file_traits,
	};
	char *suffix;
	struct flash *flash =
		&flashes.each[strtoul(name + strcspn(name, "0123456789"), &suffix, 10)];
	enum role role = !*suffix                      ? ROLE_DATABASE
	                 : strcmp(suffix, "-wal") == 0 ? ROLE_LOG
	                                               : ROLE_JOURNAL;

	return (struct handle){ { &methods }, flash, &flash->files[role] };
}

static int open_file(__attribute__((unused)) sqlite3_vfs *vfs, const char *name, sqlite3_file *out,
                     int flags, int *granted)
{
	*(struct handle *)out = find(name);
	if (granted)
		*granted = flags;
	return SQLITE_OK;
}

static int delete_file(__attribute__((unused)) sqlite3_vfs *vfs, const char *name,
                       __attribute__((unused)) int sync)
{
	struct handle handle = find(name);

	if (change_fails(handle.flash))
		return SQLITE_IOERR_DELETE;
	erase(handle.file);
	return SQLITE_OK;
}

static int file_exists(__attribute__((unused)) sqlite3_vfs *vfs, const char *name,
                       __attribute__((unused)) int flags, int *exists)
{
	*exists = find(name).file->written.size > 0;
	return SQLITE_OK;
}

static void register_file_system(void)
{
	static sqlite3_vfs vfs;

	if (vfs.zName)
		return;
	vfs = *sqlite3_vfs_find("memdb"); /* for its clock, its chance and its plain names */
	vfs.zName = "flash";
	vfs.szOsFile = sizeof(struct handle);
	vfs.xOpen = open_file;
	vfs.xDelete = delete_file;
	vfs.xAccess = file_exists;
	assert_int_equal(sqlite3_vfs_register(&vfs, 0), SQLITE_OK);
}

static const char *uri_of(size_t node)
{
	return text("file:%zu?vfs=flash", node);
}

static uint64_t free_space(const char *database)
{
	const struct flash *flash = find(database).flash;

	return flash->capacity_visible ? MIN(room_left(flash), PLENTY) : PLENTY;
}

void flash_fit(void)
{
	register_file_system();
	flash_remove();
	flashes.fitted = true;
	flashes.rng = random_stream(mesh_seed, 'f');
	for (size_t node = 0; node < world_size(world); node++) {
		world_settings(world, node)->config.database = uri_of(node);
		world_settings(world, node)->config.free_space = free_space;
	}
}

bool flash_is_fitted(void)
{
	return flashes.fitted;
}

void flash_remove(void)
{
	for (size_t i = 0; i < COUNT_OF(flashes.each); i++) {
		wipe(&flashes.each[i]);
		flashes.each[i] = (struct flash){ .capacity = ROOM_UNLIMITED };
	}
	flashes.fitted = false;
	flashes.hook = NULL;
}

void flash_freeze(size_t node)
{
	flashes.each[node].frozen = true;
}

bool flash_is_frozen(size_t node)
{
	return flashes.each[node].frozen;
}

void flash_thaw(size_t node, enum halt how)
{
	struct flash *flash = &flashes.each[node];

	flash->frozen = false;
	if (how == HALT_WIPE)
		wipe(flash);
	if (how != HALT_POWER_CUT || !flashes.fitted)
		return;

	double chance = random_event(&flashes.rng, 0.5) ? 0 : random_fraction(&flashes.rng);

	for (struct file *file = flash->files; file < flash->files + ROLES; file++) {
		persist(file, chance);
		copy_all(&file->written, &file->synced);
	}
}

void flash_copy(size_t from, size_t to)
{
	wipe(&flashes.each[to]);
	for (size_t role = 0; role < ROLES; role++) {
		const struct buf *synced = &flashes.each[from].files[role].synced;

		copy_all(&flashes.each[to].files[role].written, synced);
		copy_all(&flashes.each[to].files[role].synced, synced);
	}
}

void flash_set_room(size_t node, uint64_t room, bool visible)
{
	struct flash *flash = &flashes.each[node];

	flash->capacity = room == ROOM_UNLIMITED ? room : used(flash) + room;
	flash->capacity_visible = visible;
}

void flash_set_failures(size_t node, double chance)
{
	flashes.each[node].failures = chance;
}

void flash_set_read_only(size_t node, bool read_only)
{
	flashes.each[node].read_only = read_only;
}

void flash_set_hook(void (*hook)(void))
{
	flashes.hook = hook;
}

uint64_t flash_syncs(size_t node)
{
	return flashes.each[node].syncs;
}

uint64_t flash_bytes_written(size_t node)
{
	return flashes.each[node].bytes_written;
}

unsigned flash_damage(size_t node, struct bytes bytes, unsigned places)
{
	struct file *file = &flashes.each[node].files[ROLE_DATABASE];
	size_t size = MIN(file->written.size, file->synced.size);
	size_t byte = random_below(&dice, bytes.size);
	uint8_t bit = (uint8_t)(1 << random_below(&dice, 8));
	unsigned count = 0;

	for (size_t at = 0; at + bytes.size <= size; at++) {
		const uint8_t *found =
			memmem(file->written.data + at, size - at, bytes.data, bytes.size);

		if (!found)
			break;
		at = (size_t)(found - file->written.data);
		if (places >> count++ % 32 & 1) {
			file->written.data[at + byte] ^= bit;
			file->synced.data[at + byte] ^= bit;
		}
	}
	return count;
}

/* From the end, where a log has its news. */
static bool contains(const struct buf *file, struct bytes bytes)
{
	for (size_t end = file->size; end >= bytes.size;) {
		const uint8_t *at = memrchr(file->data, bytes.data[0], end - bytes.size + 1);

		if (!at)
			break;
		if (memcmp(at, bytes.data, bytes.size) == 0)
			return true;
		end = (size_t)(at - file->data) + bytes.size - 1;
	}
	return false;
}

bool flash_has(size_t node, struct bytes bytes)
{
	for (size_t role = ROLES; role-- > 0;) {
		if (contains(&flashes.each[node].files[role].synced, bytes))
			return true;
	}
	return false;
}

void flash_query(size_t node, const char *sql, void (*visit)(void *arg, struct bytes column),
                 void *arg)
{
	struct flash *copy = &flashes.each[SNAPSHOT];
	sqlite3_stmt *values;
	sqlite3 *db;

	for (size_t role = 0; role < ROLES; role++)
		copy_all(&copy->files[role].written, &flashes.each[node].files[role].synced);
	sqlite3_open_v2(uri_of(SNAPSHOT), &db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_URI, NULL);
	sqlite3_db_config(db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
	sqlite3_exec(db, "PRAGMA locking_mode = EXCLUSIVE", NULL, NULL, NULL);
	CHECK(sqlite3_prepare_v2(db, sql, -1, &values, NULL) == SQLITE_OK,
	      "the flash of n%zu is unreadable: %s", node, sqlite3_errmsg(db));
	while (sqlite3_step(values) == SQLITE_ROW) {
		const void *value = sqlite3_column_blob(values, 0);

		visit(arg, bytes_of(value, (size_t)sqlite3_column_bytes(values, 0)));
	}
	assert_int_equal(sqlite3_finalize(values), SQLITE_OK);
	sqlite3_close(db);
}

void flash_each_value(size_t node, void (*visit)(void *arg, struct bytes value), void *arg)
{
	flash_query(node, "SELECT value FROM ids JOIN records USING (row) WHERE kind < 2", visit,
	            arg);
}
