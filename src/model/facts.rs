//! The relations that a model is given.

/// A relation that the program or the search supplies. No rule may derive one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Fact {
    Event,
    /// An event that reads. A single-event update both reads and writes.
    Read,
    Write,
    /// An event that neither reads nor writes, and is no inner event.
    Fence,
    /// A read of a register. A test has such *inner* events only under a model that asks about them.
    RegisterRead,
    RegisterWrite,
    /// A read of a register for an address.
    AddressOperand,
    /// A read of a register for the value of a store, or for the expected value of an update.
    DataOperand,
    /// A conditional or indirect branch.
    BranchEvent,
    /// A choice inside an instruction, such as that of a conditional select.
    PickEvent,
    /// The write of a location's initial value.
    Initial,
    /// An event on a location that the final state shows.
    Observed,
    /// `tag(E, Name)`.
    Tag,
    /// `thread(E, Number)`; -1 for an initial write.
    Thread,
    /// `index(E, Number)`: the place among the events of its thread; -1 for an initial write.
    Index,
    /// `op(E, ld | st | fence)`.
    Op,
    /// `dialect(E, Name)`: the language of the test, for every event.
    Dialect,
    /// `location(E, Name)`.
    Location,
    /// `value_kind(E, Name)`: what the dialect says of the event's value, such as `valid`.
    ValueKind,
    /// `value(E, Value)`: what it writes, or else what it reads.
    Value,
    /// Program order, transitive, between accesses.
    Po,
    /// Sequenced before: program order between all events, fences included.
    Sb,
    /// Events that share a location; reflexive on those that have one.
    Loc,
    /// Events of one thread; reflexive. The initial writes are one thread.
    Int,
    /// Events of one run of one instruction; reflexive.
    SameInstruction,
    /// Two different events of one single-copy-atomic access to a variable that is split into pieces.
    OtherPiece,
    /// Events with the same `value`; reflexive on accesses.
    SameValue,
    /// From the read to the write of an atomic pair.
    Rmw,
    /// From a load, or a store with a token, to an event whose address depends on it.
    Addr,
    /// From a load, or a store with a token, to a write whose value depends on it.
    Data,
    /// From such an access to each event, fences included, under a branch that depends on it.
    Ctrl,
    /// `addr`, and also the address dependencies that pass through the condition of a select
    /// (Arm's pick dependencies). `PickData` and `PickCtrl` widen `data` and `ctrl` in that way.
    PickAddr,
    PickData,
    PickCtrl,
    /// Within an instruction, from an event to one that takes its value.
    IicoData,
    /// From a pick event to each event of its instruction that it decides on.
    IicoCtrl,
    /// Accesses of one instruction that happen in order, though no value passes between them.
    IicoOrder,
    /// From a write of a register to each read that takes its value.
    RfReg,
    /// Reads and writes of one register; reflexive on them.
    SameRegister,
    /// Events of any runs of one instruction, as in a loop; reflexive but for initial writes.
    SameCode,
    /// Accesses to one location through one of its aliases; reflexive on accesses.
    SameAddress,
    /// Events whose locations are equally far into their variables; reflexive on those that have one.
    SameOffset,
    /// Events whose values point into one variable; reflexive on those whose value is an address.
    SameTarget,
    /// From each event of a thread to each of another, where the test says that the system orders them.
    SystemSynchronises,
    /// `same_scope(Level, A, B)`: one scope of that level holds the threads of both.
    SameScope,
    /// An arbitrary strict total order on events.
    Inf,
    /// Reads-from: from a write to each read that takes its value.
    Rf,
    /// Coherence: a strict total order, transitive, on the writes of each location.
    Co,
}

impl Fact {
    pub const ALL: [(Fact, &'static str); 48] = [
        (Fact::Event, "event"),
        (Fact::Read, "read"),
        (Fact::Write, "write"),
        (Fact::Fence, "fence"),
        (Fact::RegisterRead, "register_read"),
        (Fact::RegisterWrite, "register_write"),
        (Fact::AddressOperand, "address_operand"),
        (Fact::DataOperand, "data_operand"),
        (Fact::BranchEvent, "branch_event"),
        (Fact::PickEvent, "pick_event"),
        (Fact::Initial, "initial"),
        (Fact::Observed, "observed"),
        (Fact::Tag, "tag"),
        (Fact::Thread, "thread"),
        (Fact::Index, "index"),
        (Fact::Op, "op"),
        (Fact::Dialect, "dialect"),
        (Fact::Location, "location"),
        (Fact::ValueKind, "value_kind"),
        (Fact::Value, "value"),
        (Fact::Po, "po"),
        (Fact::Sb, "sb"),
        (Fact::Loc, "loc"),
        (Fact::Int, "int"),
        (Fact::SameInstruction, "same_instruction"),
        (Fact::OtherPiece, "other_piece"),
        (Fact::SameValue, "same_value"),
        (Fact::Rmw, "rmw"),
        (Fact::Addr, "addr"),
        (Fact::Data, "data"),
        (Fact::Ctrl, "ctrl"),
        (Fact::PickAddr, "pick_addr"),
        (Fact::PickData, "pick_data"),
        (Fact::PickCtrl, "pick_ctrl"),
        (Fact::IicoData, "iico_data"),
        (Fact::IicoCtrl, "iico_ctrl"),
        (Fact::IicoOrder, "iico_order"),
        (Fact::RfReg, "rf_reg"),
        (Fact::SameRegister, "same_register"),
        (Fact::SameCode, "same_code"),
        (Fact::SameAddress, "same_address"),
        (Fact::SameOffset, "same_offset"),
        (Fact::SameTarget, "same_target"),
        (Fact::SystemSynchronises, "system_synchronises"),
        (Fact::SameScope, "same_scope"),
        (Fact::Inf, "inf"),
        (Fact::Rf, "rf"),
        (Fact::Co, "co"),
    ];

    /// The facts that need events for registers.
    #[rustfmt::skip]
    pub const ON_REGISTERS: [Fact; 9] = [
        Fact::RegisterRead, Fact::RegisterWrite, Fact::AddressOperand, Fact::DataOperand,
        Fact::IicoData, Fact::IicoCtrl, Fact::IicoOrder, Fact::RfReg, Fact::SameRegister,
    ];
    pub const ON_BRANCHES: [Fact; 2] = [Fact::BranchEvent, Fact::PickEvent];

    pub fn is_inner(self) -> bool {
        Fact::ON_REGISTERS.contains(&self) || Fact::ON_BRANCHES.contains(&self)
    }

    /// Whether a rule file may take the name for a relation of its own. Files that were written
    /// before the fact was added may have done so.
    pub fn gives_up_its_name(self) -> bool {
        self.is_inner()
            || matches!(self, Fact::OtherPiece | Fact::ValueKind)
            || (Fact::SameCode..=Fact::SameScope).contains(&self)
    }

    pub fn arity(self) -> usize {
        match self {
            Fact::SameScope => 3,
            _ if self <= Fact::Observed => 1,
            _ => 2,
        }
    }

    /// The column that holds a name or a number instead of an event.
    pub fn constant_column(self) -> Option<usize> {
        if self == Fact::SameScope { Some(0) } else { self.is_attribute().then_some(1) }
    }

    /// Whether the second column holds a name or a number instead of an event.
    pub fn is_attribute(self) -> bool {
        (Fact::Tag..=Fact::Value).contains(&self)
    }

    /// Whether it is known only once every read has its value.
    pub fn needs_values(self) -> bool {
        matches!(self, Fact::Value | Fact::SameValue | Fact::ValueKind | Fact::SameTarget)
    }
}
