//! The Foata mode on the message-passing rings, under each architecture.

use criterion::{Criterion, criterion_group, criterion_main};
use drover::operational::{Sparc, normal_forms};

fn rings(criterion: &mut Criterion) {
    let tests = [
        ("3MP", include_str!("../programs/3mp.yaml")),
        ("4MP", include_str!("../programs/4mp.yaml")),
    ];
    for (name, test) in tests {
        let mut group = criterion.benchmark_group(format!("foata/{name}"));
        group.sample_size(10);
        for architecture in [Sparc::Sc, Sparc::Tso, Sparc::Pso, Sparc::Rmo] {
            group.bench_function(format!("{architecture:?}"), |bencher| {
                bencher.iter(|| {
                    let mut count = 0u64;
                    normal_forms(&architecture, test, |_, _| count += 1).unwrap();
                    count
                });
            });
        }
    }
}

criterion_group!(benches, rings);
criterion_main!(benches);
