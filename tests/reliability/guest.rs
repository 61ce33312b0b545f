//! What the library does to the process that links it. Each test has a process of its own.

use std::io::{self, Read};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use fmstore::{AddOptions, Mode, Plan, Profile, Query, Store, WriteOptions};
use rayon::ThreadPoolBuilder;

use crate::workplace::{Run, Workplace, is_apart, random_lines};

fn run_apart(name: &str, test: impl FnOnce()) {
    if is_apart() {
        return test();
    }
    let place = Workplace::new();
    let out = Run::of(place.apart(":", &format!("guest::{name}")).spawn().unwrap()).ok();
    assert!(out.contains("1 passed"), "{out}");
}

#[test]
fn given_a_pool_it_starts_no_global_one() {
    run_apart("given_a_pool_it_starts_no_global_one", || {
        let lines = random_lines(20_000, &mut Rng::with_seed(0));
        let expected = lines.lines().filter(|line| line.contains("GATT")).count();
        for (threads, profile) in [(1, Profile::Default), (3, Profile::Compact)] {
            let pool = Arc::new(ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
            let store = Store::in_memory().unwrap();
            let write = WriteOptions::default().pool(&pool).segment_bytes(100_000);
            let add = || {
                let mut transaction = store.transaction_with(&write).unwrap();
                let options = AddOptions::default().profile(profile).mode(Mode::Append);
                transaction.add("dna", lines.lines(), &options).unwrap();
                transaction.commit().unwrap();
            };
            add();
            // The only thread of a pool must not wait for itself.
            pool.install(add);
            store.compact(&write.clone().segment_bytes(500_000), None).unwrap();

            let snapshot = store.snapshot().unwrap();
            for plan in [Plan::Index, Plan::Scan] {
                let query = Query::new("GATT").pool(&pool).plan(plan);
                let matches = snapshot.search(query.clone().before(2).after(2)).unwrap();
                assert_eq!(
                    matches.filter(|it| !it.as_ref().unwrap().is_context()).count(),
                    2 * expected
                );
                let count = snapshot.count(&query).unwrap();
                assert_eq!(snapshot.locate(&query).unwrap().count() as u64, count);
            }
            let batch = Query::any(lines.lines().filter(|it| it.len() > 20).take(3000)).pool(&pool);
            assert_eq!(
                snapshot.locate_many(&batch).unwrap().count() as u64,
                snapshot.count(&batch).unwrap()
            );
            assert_eq!(snapshot.coverage(&batch, 20).unwrap().len(), 3000);
            assert_eq!(snapshot.next(Query::new("GA").pool(&pool)).unwrap().len(), 4);
        }
        ThreadPoolBuilder::new().build_global().expect("the global pool has been started");
    });
}

/// Sets a hook that counts the panics that it is told of.
fn count_panics() -> impl Fn() -> usize {
    static PANICS: AtomicUsize = AtomicUsize::new(0);
    panic::set_hook(Box::new(|_| _ = PANICS.fetch_add(1, Ordering::Relaxed)));
    || PANICS.load(Ordering::Relaxed)
}

/// Panics in place of ending.
struct Panicking(io::Cursor<Vec<u8>>);

impl Read for Panicking {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        assert!(len > 0);
        Ok(len)
    }
}

#[test]
fn the_programs_own_panics_are_not_hidden() {
    run_apart("the_programs_own_panics_are_not_hidden", || {
        let (panics, store) = (count_panics(), Store::in_memory().unwrap());
        let options = AddOptions::default();
        let in_records =
            || store.transaction()?.add("a", (0..1).map(|_| -> &str { panic!() }), &options);
        let in_reader = || {
            store.transaction()?.add_reader(
                "a",
                Panicking(io::Cursor::new(vec![b'a'; 99])),
                &options,
            )
        };
        let in_callback = || {
            let _other = store.transaction()?;
            store
                .transaction_with(&WriteOptions::default().on_wait(|| panic!()))
                .map(|_| Default::default())
        };
        for work in [&in_records as &dyn Fn() -> _, &in_reader, &in_callback, &|| panic!()] {
            let before = panics();
            assert!(panic::catch_unwind(AssertUnwindSafe(work)).is_err());
            assert_eq!(panics(), before + 1);
        }
        store.transaction().unwrap().commit().unwrap();
    });
}

#[test]
fn a_declined_hook_is_left_as_it_is() {
    run_apart("a_declined_hook_is_left_as_it_is", || {
        let marker = String::from("a hook that takes room has an address of its own");
        let hook: Box<dyn Fn(&panic::PanicHookInfo) + Send + Sync> =
            Box::new(move |_| eprintln!("{marker}"));
        let address = std::ptr::from_ref(&*hook).addr();
        panic::set_hook(hook);
        fmstore::decline_panic_hook();
        Store::in_memory().unwrap().snapshot().unwrap();
        assert_eq!(std::ptr::from_ref(&*panic::take_hook()).addr(), address);
    });
}
