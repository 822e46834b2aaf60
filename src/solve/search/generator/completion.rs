//! What becomes of a complete candidate: the model judges it, and the search counts it, shows it or
//! stops at it.

use super::Generator;
use crate::solve::engine::{Engine, Flags, Question, Row};
use crate::solve::search::evaluation::evaluate;
use crate::solve::search::worker::Purpose;
use crate::solve::search::{Execution, Flow, Refutation, Stop, orders};
use crate::solve::unfold::Ending;

impl<R: Row, E: Engine<R> + ?Sized> Generator<'_, '_, '_, '_, R, E> {
    /// rf and co are complete, in `completions` ways that all end alike.
    #[inline(never)]
    pub(super) fn complete(&mut self, mut completions: u128) -> Flow {
        let Some(mut flags) = self.judge()?.filter(|_| completions > 0) else { return Ok(()) };
        if self.skeleton.program.has_free_cycles && self.agenda.values.is_cyclic() {
            return self.invent_values(completions);
        }
        let model = self.worker.model();
        if let Some(evaluator) = &model.evaluator {
            let candidate =
                Execution::new(self.skeleton, &self.agenda.values, &self.asserted.candidate, flags);
            let (ways, raised) =
                evaluate(model, &**evaluator, &candidate, &mut || self.worker.poll(0))?;
            if ways == 0 {
                return Ok(());
            }
            (completions, flags) = (ways, flags | raised);
        }
        let values = &self.agenda.values;
        let is_refuted_by_fault =
            matches!(self.worker.purpose, Purpose::Refute(_)) && values.is_out_of_bounds();
        let has_values = match is_refuted_by_fault {
            true => self.recorder.is_well_founded(values),
            false => self.recorder.has_values(values)?,
        };
        if !has_values {
            return Ok(());
        }
        match self.skeleton.ending {
            Ending::Finished => self.worker.flags |= flags,
            Ending::CutOff(span) => self.worker.notes.cut_off_at = Some(span),
            _ => {}
        }
        match &mut self.worker.purpose {
            Purpose::Count => {
                let holds = self.recorder.record(&self.agenda.values, &mut self.worker.outcome)?;
                let positive = if holds { completions } else { 0 };
                Ok(self.recorder.count(positive, completions - positive)?)
            }
            Purpose::Survey => Ok(()),
            Purpose::Raise(sought) if *sought & flags == 0 => Ok(()),
            Purpose::Find | Purpose::Raise(_) => Err(Stop::Found),
            &mut Purpose::Refute(refutation) => self.refute(refutation, flags),
            Purpose::Visit(visit) => {
                let execution = Execution::new(
                    self.skeleton,
                    &self.agenda.values,
                    &self.asserted.candidate,
                    flags,
                );
                visit(&execution).continue_value().ok_or(Stop::Found)
            }
        }
    }

    /// Completes the candidate with each value worth trying that one of its cycles can carry.
    #[cold]
    fn invent_values(&mut self, completions: u128) -> Flow {
        self.recorder.note_thin_air();
        let (input, values) = self.agenda.values.free_input();
        for value in values {
            self.worker.poll(self.recorder.executions())?;
            let mark = self.agenda.values.mark();
            if self.agenda.values.invent(input, value) {
                self.complete(completions)?;
            }
            self.agenda.values.undo(mark);
        }
        Ok(())
    }

    fn refute(&mut self, refutation: Refutation, flags: Flags) -> Flow {
        let (skeleton, values) = (self.skeleton, &self.agenda.values);
        if let Some(offence) = refutation.offence(skeleton, values, flags) {
            let execution = Execution::new(skeleton, values, &self.asserted.candidate, flags);
            (refutation.report)(&execution, offence)?;
            self.recorder.count(1, 0)?;
            return Err(Stop::Found);
        }
        if !matches!(skeleton.ending, Ending::CutOff(_)) {
            self.recorder.count(0, 1)?;
        }
        Ok(())
    }

    pub(super) fn possible_flags(&self) -> Flags {
        match self.worker.model().evaluator {
            Some(_) => Flags::MAX,
            None => self.asserted.engine.possible_flags(),
        }
    }

    pub(super) fn judge(&mut self) -> Flow<Option<Flags>> {
        let wanted = match self.worker.purpose {
            Purpose::Visit(_) => Flags::MAX,
            _ => !self.worker.flags,
        };
        let question = Question { values: &self.agenda.values, ordered: false, flags: wanted };
        let Some(flags) = self.asserted.engine.judge(&self.asserted.candidate, question) else {
            return Ok(None);
        };
        if !self.worker.model_has_orders() {
            return Ok(Some(flags));
        }
        let witnessed = orders::search(
            &mut *self.asserted.engine,
            &self.asserted.candidate,
            question,
            &mut || self.worker.poll(0),
        )?;
        Ok(witnessed.map(|more| flags | more))
    }
}
