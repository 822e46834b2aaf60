//! The hierarchy of scopes that a test's threads sit in.

use std::iter::Peekable;

use indexmap::IndexSet;
use itertools::Itertools;

use crate::source::{Error, Result, limits};

/// Empty if the test states no hierarchy.
#[derive(Clone, Debug, Default)]
pub struct Scopes {
    /// Each comes before those inside it.
    instances: Vec<Instance>,
    /// Pairs of threads, of which the system runs all of the first before the second.
    pub synchronised: Vec<(usize, usize)>,
}

/// One group of threads, such as a workgroup.
#[derive(Clone, Debug)]
pub struct Instance {
    /// The kind of group, such as `cta`.
    pub level: String,
    /// Tells it from the others of its level that have the same parent.
    pub number: usize,
    parent: Option<usize>,
    pub threads: Vec<usize>,
}

impl Scopes {
    /// Puts a thread into the scopes with these levels and numbers, the widest first.
    pub fn place(&mut self, thread: usize, path: &[(&str, usize)]) {
        let mut parent = None;
        for &(level, number) in path {
            let is_it =
                |it: &Instance| (&*it.level, it.number, it.parent) == (level, number, parent);
            let at = self.instances.iter().position(is_it).unwrap_or_else(|| {
                let (level, threads) = (level.to_owned(), Vec::new());
                self.instances.push(Instance { level, number, parent, threads });
                self.instances.len() - 1
            });
            self.instances[at].threads.push(thread);
            parent = Some(at);
        }
    }

    /// Reads herd7's notation, `(sys (cta P0 P1) (cta P2))`, which has to name each thread once.
    pub fn parse(text: &str, threads: usize) -> Result<Scopes> {
        let spaced = text.replace('(', " ( ").replace(')', " ) ");
        let mut words = spaced.split_whitespace().peekable();
        let mut reader = TreeReader { scopes: Scopes::default(), is_placed: vec![false; threads] };
        reader.members(&mut words, &mut Vec::new())?;
        if words.next().is_some() {
            return Err(Error::input("the scopes have a `)` too many"));
        }
        match reader.is_placed.iter().position(|is_placed| !is_placed) {
            Some(thread) => Err(Error::input(format!("thread {thread} is in no scope"))),
            None => Ok(reader.scopes),
        }
    }

    /// The same hierarchy with each of `levels`, the widest first, around every thread. As in herd7,
    /// a level that was left out holds only the next narrower scope, or the thread, and the widest
    /// holds everything. So `(gpu P0 P1)` becomes `(sys (gpu (cta P0) (cta P1)))`.
    pub fn completed(&self, levels: &[String], threads: usize) -> Result<Scopes> {
        let mut completed = Scopes { instances: Vec::new(), ..self.clone() };
        let mut numbers = vec![IndexSet::new(); levels.len()];
        for thread in 0..threads {
            let (mut stated, mut path) = (self.around(thread).peekable(), Vec::new());
            for (depth, level) in levels.iter().enumerate() {
                let own = stated.next_if(|&at| self.instances[at].level == *level);
                let contents = match own.or(stated.peek().copied()) {
                    _ if depth == 0 && own.is_none() => Contents::Everything,
                    Some(instance) => Contents::Instance(instance),
                    None => Contents::Thread(thread),
                };
                path.push((&**level, numbers[depth].insert_full(contents).0));
            }
            if let Some(stray) = stated.next() {
                let level = &self.instances[stray].level;
                return Err(Error::input(format!(
                    "the bell file has no scope `{level}` in this place"
                ))
                .with_help(format!("from the widest, its scopes are {}", levels.join(", "))));
            }
            completed.place(thread, &path);
        }
        Ok(completed)
    }

    pub fn instances(&self) -> &[Instance] {
        &self.instances
    }

    pub fn levels(&self) -> impl Iterator<Item = &str> {
        self.instances.iter().map(|it| &*it.level).unique()
    }

    /// The indices of the instances that hold a thread, the widest first.
    pub fn around(&self, thread: usize) -> impl Iterator<Item = usize> {
        self.instances.iter().positions(move |it| it.threads.contains(&thread))
    }

    pub fn share(&self, level: &str, one: usize, other: usize) -> bool {
        let mut around = self.around(one).map(|at| &self.instances[at]);
        around.any(|it| it.level == level && it.threads.contains(&other))
    }

    /// Whether exchanging two threads leaves the hierarchy as it is.
    pub fn are_alike(&self, one: usize, other: usize) -> bool {
        let mut synchronised = self.synchronised.iter().flat_map(|&(from, to)| [from, to]);
        self.around(one).eq(self.around(other)) && !synchronised.any(|it| it == one || it == other)
    }
}

/// What tells the scopes of one level apart.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Contents {
    Everything,
    Instance(usize),
    Thread(usize),
}

struct TreeReader {
    scopes: Scopes,
    is_placed: Vec<bool>,
}

impl TreeReader {
    /// Reads the threads and scopes inside the scope at `path`, up to its `)`.
    fn members<'a>(
        &mut self,
        words: &mut Peekable<impl Iterator<Item = &'a str>>,
        path: &mut Vec<(&'a str, usize)>,
    ) -> Result<()> {
        let mut siblings = 0;
        while let Some(word) = words.next_if(|&word| word != ")") {
            if word != "(" {
                self.thread(word, path)?;
                continue;
            }
            let level = words.next().filter(|word| is_name(word));
            let level = level.ok_or_else(|| Error::input("expected a scope's name after `(`"))?;
            if path.iter().any(|&(outer, _)| outer == level) {
                return Err(Error::input(format!("a scope `{level}` lies inside another")));
            }
            limits::SCOPE_DEPTH.check(path.len() + 1)?;
            path.push((level, siblings));
            self.members(words, path)?;
            words.next().ok_or_else(|| Error::input(format!("the scope `{level}` has no `)`")))?;
            path.pop();
            siblings += 1;
        }
        Ok(())
    }

    fn thread(&mut self, word: &str, path: &[(&str, usize)]) -> Result<()> {
        let thread = word.strip_prefix('P').unwrap_or(word).parse::<usize>().ok();
        let thread = thread.filter(|_| !path.is_empty()).ok_or_else(|| {
            Error::input(format!("`{word}` is out of place in the scopes"))
                .with_help("write them as in `(sys (cta P0 P1) (cta P2))`")
        })?;
        match self.is_placed.get_mut(thread) {
            None => return Err(Error::input(format!("the test has no thread {thread}"))),
            Some(true) => {
                return Err(Error::input(format!("the scopes name thread {thread} twice")));
            }
            Some(is_placed) => *is_placed = true,
        }
        self.scopes.place(thread, path);
        Ok(())
    }
}

fn is_name(word: &str) -> bool {
    word.starts_with(|first: char| first.is_ascii_alphabetic())
        && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
}
