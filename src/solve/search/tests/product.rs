//! The oracle for the explorer: every combination of the threads' paths, one after another.

use itertools::Itertools;

use super::*;
use crate::solve::search::share::Share;
use crate::solve::search::worker::{End, Purpose, Worker};
use crate::solve::unfold::{EndingKind, Loops, Path, SegmentId, Skeleton, Unfolding};

fn all_paths(unfolding: &Unfolding) -> Vec<Vec<Path>> {
    let of_thread = |mut tree: crate::solve::unfold::Tree| {
        let (mut paths, mut pending) = (Vec::new(), vec![SegmentId::ROOT]);
        while let Some(segment) = pending.pop() {
            let path = &tree.segment(segment).path;
            paths.extend((path.ending.kind() != EndingKind::Unfinished).then(|| path.clone()));
            for arm in tree.arms(unfolding, segment) {
                pending.push(tree.follow(unfolding, segment, arm).unwrap());
            }
        }
        paths
    };
    unfolding.trees().unwrap().into_iter().map(of_thread).collect()
}

pub fn candidates(program: &Program) -> u128 {
    let paths = all_paths(&Unfolding::new(program, &Loops::bounded(2)).unwrap());
    if paths.iter().map(Vec::len).product::<usize>() > 2000 {
        return u128::MAX;
    }
    let combinations = paths.iter().multi_cartesian_product();
    let counts = combinations.map(|paths| Skeleton::new(program, &paths).unwrap().candidates(None));
    counts.fold(0, u128::saturating_add)
}

pub fn by_product_of_paths(
    model: &Arc<Model>,
    engine: EngineKind,
    program: &Program,
    options: Options,
) -> Result<Outcome> {
    let solver = Solver::new(model.clone(), engine)?;
    solver.with_job(program, &options, &Monitor::default(), |job| {
        let search = |purpose, kind| {
            let ends_at_assumptions = kind == EndingKind::CutOff && program.has_assumptions;
            let loops = Loops { ends_at_assumptions, ..job.reductions.loops.clone() };
            let mut unfolding = Unfolding::new(job.program, &loops)?;
            unfolding.detail = job.unfolding.detail;
            let paths = all_paths(&unfolding);
            let share = Share::new((0, 1), 1);
            Worker::new(job, purpose, None, &share).search_by(|worker, goals| {
                let mut combinations = paths.iter().multi_cartesian_product();
                combinations
                    .try_for_each(|paths| worker.search_paths(&paths, goals, &(kind..=kind)))
            })
        };
        search(Purpose::Find, EndingKind::Faulty)?;
        let cut_off = search(Purpose::Find, EndingKind::CutOff)?;
        let mut outcome = search(Purpose::Count, EndingKind::Finished)?.outcome;
        outcome.cut_off = cut_off.end == End::Found;
        outcome.flags.extend(cut_off.outcome.flags);
        outcome.states.sort(&program.memory)?;
        Ok(outcome)
    })
}
