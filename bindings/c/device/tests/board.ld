/* The MPS2 board with the AN386 image. The emulator loads each section where it is to run. */
ENTRY(reset)
SECTIONS {
  .text 0 : { LONG(0x20400000) KEEP(*(.vectors)) *(.text*) *(.rodata*) }
  .data 0x20000000 : { *(.data*) *(.bss*) }
}
