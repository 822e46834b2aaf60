//! How to build and run a Linux executable for each dialect's processor. All are little-endian.

pub struct Machine {
    pub dialect: &'static str,
    pub forms: &'static str,
    pub bits: usize,
    /// The registers that start with random values and are compared at the end.
    pub registers: &'static [&'static str],
    pub assembler: &'static str,
    pub linker: &'static str,
    /// Empty for a native run.
    pub emulator: &'static str,
    /// A directive that both the assembler and drover get.
    pub syntax: &'static str,
    /// Clears the flags and the other registers that forms read, as drover starts with them.
    pub reset: &'static str,
    /// Points a spare register to `DATA`.
    pub point: &'static str,
    /// These two move `REGISTER` from and to `OFFSET` bytes past the spare register.
    pub load: &'static str,
    pub store: &'static str,
    /// Writes `length` bytes from `first` to standard output, and exits.
    pub print: &'static str,
}

const IS_X86: bool = cfg!(target_arch = "x86_64");

pub const X86: Machine = Machine {
    dialect: "X86",
    forms: include_str!("x86.forms"),
    bits: 32,
    registers: &["eax", "ebx", "ecx", "edx", "edi"],
    assembler: "x86_64-linux-gnu-as --32",
    linker: "x86_64-linux-gnu-ld -m elf_i386",
    emulator: if IS_X86 { "" } else { "qemu-i386" },
    syntax: ".intel_syntax noprefix",
    reset: "push 0; popf",
    point: "lea ebp,[DATA]",
    load: "mov REGISTER,[ebp+OFFSET]",
    store: "mov [ebp+OFFSET],REGISTER",
    print: "mov eax,4; mov ebx,1; lea ecx,[first]; lea edx,[last]; sub edx,ecx; int 0x80
            mov eax,1; mov ebx,0; int 0x80",
};

pub const X86_ATT: Machine = Machine {
    forms: include_str!("x86_att.forms"),
    syntax: ".text",
    reset: "push $0; popf",
    point: "lea DATA,%ebp",
    load: "mov OFFSET(%ebp),%REGISTER",
    store: "mov %REGISTER,OFFSET(%ebp)",
    print: "mov $4,%eax; mov $1,%ebx; mov $first,%ecx; mov $length,%edx; int $0x80
            mov $1,%eax; mov $0,%ebx; int $0x80",
    ..X86
};

pub const X86_64: Machine = Machine {
    dialect: "X86_64",
    forms: include_str!("x86_64.forms"),
    bits: 64,
    registers: &["rax", "rbx", "rcx", "rdx", "r8", "r12"],
    assembler: "x86_64-linux-gnu-as",
    linker: "x86_64-linux-gnu-ld",
    emulator: if IS_X86 { "" } else { "qemu-x86_64" },
    syntax: ".att_syntax",
    reset: "pushq $0; popf",
    point: "lea DATA(%rip),%rbp",
    load: "mov OFFSET(%rbp),%REGISTER",
    store: "mov %REGISTER,OFFSET(%rbp)",
    print: "mov $1,%eax; mov $1,%edi; mov $first,%esi; mov $length,%edx; syscall
            mov $60,%eax; mov $0,%edi; syscall",
};

pub const AARCH64: Machine = Machine {
    dialect: "AArch64",
    forms: include_str!("aarch64.forms"),
    bits: 64,
    registers: &["x0", "x1", "x2", "x3", "x4", "x5", "x6", "x7"],
    assembler: "aarch64-linux-gnu-as -march=armv8.5-a",
    linker: "aarch64-linux-gnu-ld",
    emulator: "qemu-aarch64 -cpu max",
    syntax: ".text",
    reset: "msr nzcv,xzr; clrex; mov x8,#0; mov x9,#0",
    point: "adrp x20,DATA; add x20,x20,:lo12:DATA",
    load: "ldr REGISTER,[x20,#OFFSET]",
    store: "str REGISTER,[x20,#OFFSET]",
    print: "mov x0,#1; ldr x1,=first; ldr x2,=length; mov x8,#64; svc 0; mov x0,#0; mov x8,#93; svc 0",
};

pub const ARM: Machine = Machine {
    dialect: "ARM",
    forms: include_str!("arm.forms"),
    bits: 32,
    registers: &["r0", "r1", "r2", "r3", "r4", "r5", "r6", "r7"],
    assembler: "arm-linux-gnueabihf-as -march=armv8-a",
    linker: "arm-linux-gnueabihf-ld",
    emulator: "qemu-arm -cpu max",
    syntax: ".syntax unified",
    reset: "b 9f; .ltorg; 9: msr APSR_nzcvq,#0; clrex; mov r8,#0; mov r9,#0",
    point: "ldr r12,=DATA",
    load: "ldr REGISTER,[r12,#OFFSET]",
    store: "str REGISTER,[r12,#OFFSET]",
    print: "mov r0,#1; ldr r1,=first; ldr r2,=length; mov r7,#4; svc 0; mov r0,#0; mov r7,#1; svc 0",
};

pub const THUMB: Machine = Machine {
    forms: include_str!("thumb.forms"),
    assembler: "arm-linux-gnueabihf-as -march=armv8-a -mimplicit-it=always",
    syntax: ".syntax unified; .thumb; .thumb_func",
    reset: "b 9f; .ltorg; 9: mov r8,#0; msr APSR_nzcvq,r8",
    ..ARM
};

pub const RISCV: Machine = Machine {
    dialect: "RISCV",
    forms: include_str!("riscv.forms"),
    bits: 64,
    registers: &["a0", "a1", "a2", "a3", "a4"],
    assembler: "riscv64-linux-gnu-as -march=rv64ima_zifencei_zihintpause",
    linker: "riscv64-linux-gnu-ld --no-relax",
    emulator: "qemu-riscv64",
    syntax: ".option norelax",
    reset: "",
    point: "lla s1,DATA",
    load: "ld REGISTER,OFFSET(s1)",
    store: "sd REGISTER,OFFSET(s1)",
    print: "li a0,1; lla a1,first; lla a2,last; sub a2,a2,a1; li a7,64; ecall; li a0,0; li a7,93; ecall",
};

pub const PPC: Machine = Machine {
    dialect: "PPC",
    forms: include_str!("ppc.forms"),
    bits: 64,
    registers: &["r0", "r3", "r4", "r5", "r6", "r7", "r11", "r12", "r14"],
    assembler: "powerpc64le-linux-gnu-as -mpower9 -mregnames",
    linker: "powerpc64le-linux-gnu-ld",
    emulator: "qemu-ppc64le -cpu power9",
    syntax: ".abiversion 2",
    reset: "li r8,0; li r9,0; mtcr r8; mtxer r8; mtctr r8",
    point: "lis r20,DATA@ha; addi r20,r20,DATA@l",
    load: "ld REGISTER,OFFSET(r20)",
    store: "std REGISTER,OFFSET(r20)",
    print: "li r3,1; lis r4,first@ha; addi r4,r4,first@l; lis r5,length@ha; addi r5,r5,length@l
            li r0,4; sc; li r3,0; li r0,1; sc",
};

pub const MIPS: Machine = Machine {
    dialect: "MIPS",
    forms: include_str!("mips.forms"),
    bits: 64,
    registers: &["$2", "$3", "$4", "$5", "$6"],
    assembler: "mips64el-linux-gnuabi64-as -mips64r2 -msym32 -mno-shared -non_shared -G0",
    linker: "mips64el-linux-gnuabi64-ld -e _start -Ttext-segment=0x400000",
    emulator: "qemu-mips64el",
    syntax: ".set reorder",
    reset: "mthi $0; mtlo $0",
    point: "dla $16,DATA",
    load: "ld REGISTER,OFFSET($16)",
    store: "sd REGISTER,OFFSET($16)",
    print: "li $4,1; dla $5,first; dla $6,last; dsubu $6,$6,$5; li $2,5001; syscall
            li $4,0; li $2,5058; syscall",
};
