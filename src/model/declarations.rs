//! What a .cat model and its bell file ask of a test, before any execution is looked at.

/// An `instructions` line of a bell file.
#[derive(Clone, Debug)]
pub struct InstructionForm {
    /// `R`, `W`, `F`, `RMW` or `B`.
    pub kind: String,
    /// For each of the instruction's annotations, the names that it may have.
    pub choices: Vec<Vec<String>>,
}

#[derive(Clone, Debug, Default)]
pub struct Declarations {
    /// The levels that the model gives to `tag2scope`. A test has to have them.
    pub needed_levels: Vec<String>,
    pub has_bell: bool,
    pub forms: Vec<InstructionForm>,
    /// For a kind of instruction, the annotations that it has if it is written with none.
    pub defaults: Vec<(String, Vec<String>)>,
    /// The tags of the bell's `enum regions`.
    pub regions: Vec<String>,
    /// The bell's levels, the widest first. Empty unless `narrower` or `wider` puts them in one line.
    pub levels: Vec<String>,
}
