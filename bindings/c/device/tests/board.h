// The emulated board: the host's files through semihosting, and NOR flash in RAM that refuses what a chip would.

#include <otmac_device.h>

#define TEXT_OF(x) #x
#define LINE_TEXT(line) TEXT_OF(line)
#define CHECK(holds) ((holds) ? (void)0 : fail(__FILE__ ":" LINE_TEXT(__LINE__) ": " #holds "\n"))

#if __STDC_HOSTED__
#include <string.h>
#else
// The tests' own copies of structs need these. The library does not.
void *memcpy(void *to, const void *from, size_t len) {
    while (len--) ((volatile char *)to)[len] = ((const char *)from)[len];
    return to;
}

void *memset(void *to, int byte, size_t len) {
    while (len--) ((volatile char *)to)[len] = (char)byte;
    return to;
}

static size_t strlen(const char *text) {
    size_t len = 0;
    while (text[len]) len++;
    return len;
}

static int memcmp(const void *a, const void *b, size_t len) {
    while (len--) if (((const char *)a)[len] != ((const char *)b)[len]) return 1;
    return 0;
}
#endif

enum { OPEN = 1, CLOSE = 2, PRINT = 4, WRITE = 5, READ = 6, LENGTH = 12, EXIT = 32 };

static int host(int call, const void *arguments) {
    register int r0 __asm__("r0") = call;
    register const void *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

#define HOST(call, ...) host(call, (uintptr_t[]){__VA_ARGS__})

static void stop(int status) {
    for (;;) HOST(EXIT, 0x20026, status);
}

static void fail(const char *why) {
    host(PRINT, why);
    stop(1);
}

static void fault(void) { fail("the core faulted\n"); }

int main(void);

void reset(void) {
#ifdef __ARM_FP
    *(volatile uint32_t *)0xe000ed88 = 0xf << 20; // turns the FPU on
#endif
    stop(main());
}

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {reset, fault, fault};

typedef struct {
    uint8_t *bytes;
    size_t len;
} file;

static file load(const char *name) {
    static uint8_t room[2 << 20];
    static size_t used;
    int handle = HOST(OPEN, (uintptr_t)name, 1, strlen(name));
    if (handle < 0) fail(name);
    file loaded = {room + used, HOST(LENGTH, handle)};
    used += loaded.len;
    CHECK(used <= sizeof room && !HOST(READ, handle, (uintptr_t)loaded.bytes, loaded.len) && !HOST(CLOSE, handle));
    return loaded;
}

static void save(const char *name, const void *bytes, size_t len) {
    int handle = HOST(OPEN, (uintptr_t)name, 5, strlen(name));
    CHECK(!HOST(WRITE, handle, (uintptr_t)bytes, len) && !HOST(CLOSE, handle));
}

typedef struct {
    otmac_device_flash driver;
    uint8_t erased, bytes[64 << 10];
    int reads_fail, writes_fail;
    void (*interrupt)(void); // runs once, in the next read
} chip;

static uint8_t *cells(chip *c, uint32_t at, size_t len, uint32_t unit) {
    CHECK(!(at & (unit - 1)) && !(len & (unit - 1)) && at + len <= c->driver.capacity);
    return c->bytes + at;
}

static int chip_read(void *context, uint32_t at, void *bytes, size_t len) {
    chip *c = context;
    void (*interrupt)(void) = c->interrupt;
    c->interrupt = 0;
    if (interrupt) interrupt();
    memcpy(bytes, cells(c, at, len, c->driver.read_size), len);
    return c->reads_fail;
}

static int chip_write(void *context, uint32_t at, const void *bytes, size_t len) {
    chip *c = context;
    uint8_t *to = cells(c, at, len, c->driver.write_size);
    for (size_t i = 0; i < len; i++) CHECK(to[i] == c->erased);
    if (!c->writes_fail) memcpy(to, bytes, len);
    return c->writes_fail;
}

static int chip_erase(void *context, uint32_t at) {
    chip *c = context;
    memset(cells(c, at, c->driver.erase_size, c->driver.erase_size), c->erased, c->driver.erase_size);
    return 0;
}

// Each size is a power of two.
static void make_blank(chip *c, uint8_t erased, uint32_t read, uint32_t write, uint32_t erase) {
    c->driver = (otmac_device_flash){c, chip_read, chip_write, chip_erase, read, write, erase, sizeof c->bytes};
    memset(c->bytes, c->erased = erased, sizeof c->bytes);
}
