//! herd7's variants, as far as they change what a test's instructions do.
//!
//! They come from the command line, and then from the test's own `Variant=` line.

#[derive(Clone, Copy, Debug, Default)]
pub struct Variants {
    pub mixed: bool,
    /// A misaligned access is single-copy atomic.
    pub unaligned: bool,
    /// A return always ends its thread.
    pub telechat: bool,
    pub vmsa: bool,
    pub memtag: bool,
    pub ifetch: bool,
    pub after_fault: AfterFault,
    pub tag_faults: TagFaults,
    /// Features of the processor, by Arm's names.
    pub ets2: bool,
    pub ets3: bool,
    pub exs: bool,
    pub eos: bool,
    pub dic: bool,
    pub idc: bool,
}

/// What a thread without a handler does after a fault.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AfterFault {
    #[default]
    Stop,
    Retry,
    Skip,
}

/// Which failed tag checks stop their access.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TagFaults {
    #[default]
    Synchronous,
    Asynchronous,
    /// Those of reads do, and those of writes do not.
    Asymmetric,
}

impl Variants {
    /// Other names are for the model, which checks them.
    pub fn among(names: &[String]) -> Variants {
        let mut variants = Variants::default();
        names.iter().for_each(|name| _ = variants.set(name));
        variants
    }

    /// False if the name is not one of these.
    pub fn set(&mut self, name: &str) -> bool {
        match &*name.to_ascii_lowercase() {
            "mixed" => self.mixed = true,
            "unaligned" => self.unaligned = true,
            "telechat" => self.telechat = true,
            "vmsa" | "kvm" => self.vmsa = true,
            "memtag" | "tagmem" | "mte" => self.memtag = true,
            "ifetch" | "self" => self.ifetch = true,
            "fatal" | "precise" => self.after_fault = AfterFault::Stop,
            "handled" | "imprecise" => self.after_fault = AfterFault::Retry,
            "faulttonext" | "skip" => self.after_fault = AfterFault::Skip,
            "sync" | "synchronous" => self.tag_faults = TagFaults::Synchronous,
            "async" | "asynchronous" => self.tag_faults = TagFaults::Asynchronous,
            "asym" | "asymmetric" => self.tag_faults = TagFaults::Asymmetric,
            "ets2" => self.ets2 = true,
            "ets3" => self.ets3 = true,
            "exs" => self.exs = true,
            "eos" => self.eos = true,
            _ => return false,
        }
        true
    }

    pub fn is_system_level(&self) -> bool {
        self.vmsa || self.memtag || self.ifetch
    }
}
