; The parts of the C and C++ libraries that drover knows. A file's own definition goes before these.
;
; The reader is laxer than LLVM: a name may be assigned again, and nothing is declared. The functions
; called machine.* are single instructions of the image:
;
;   allocate(n), allocate_zeroed(n), free(p)    the heap
;   load(p, n), store(p, n, v)                  up to 8 bytes, of which some may be uninitialised
;   spawn(f, a), join(t), exit(v), thread()     threads, by their handles
;   unwind()                                    ends the life of all local and thread-local variables
;   run(p, n)                                   how many of these bytes have the dependencies of the first
;   choose()                                    0 in one execution, and 1 in another
;   assume(c), fail()                           an assumption, and a failed assertion
;   "misuse: words", "refuse: words"            undefined behaviour, and what is not supported

; ---- The process

@drover.name = constant [2 x i8] c"a\00"
@drover.arguments = global [2 x ptr] [ptr @drover.name, ptr null]
@stdout = global ptr null
@stderr = global ptr null
@__dso_handle = global i8 0
; With 0, libstdc++ takes no shortcuts for a process of one thread.
@__libc_single_threaded = constant i8 0
@errno = thread_local global i32 0

define ptr @__errno_location() {
  ret ptr @errno
}

define i32 @drover.nothing() {
  ret i32 0
}
@sched_yield = alias ptr @drover.nothing
@pthread_yield = alias ptr @drover.nothing
@thrd_yield = alias ptr @drover.nothing
@usleep = alias ptr @drover.nothing
@sleep = alias ptr @drover.nothing
@nanosleep = alias ptr @drover.nothing
@fflush = alias ptr @drover.nothing
@pthread_detach = alias ptr @drover.nothing
@pthread_cond_destroy = alias ptr @drover.nothing
@pthread_barrier_destroy = alias ptr @drover.nothing
; Destructors of globals would run as the process ends, which is not modelled.
@__cxa_atexit = alias ptr @drover.nothing
; std::ios_base::Init::Init()
@_ZNSt8ios_base4InitC1Ev = alias ptr @drover.nothing

; A direct call only reads its strings, and is refused if its result is used.
define i32 @printf() {
  call void @"machine.refuse: printing through a pointer to a function is not supported"()
  unreachable
}
@fprintf = alias ptr @printf
@puts = alias ptr @printf
@fputs = alias ptr @printf
@putchar = alias ptr @printf
@perror = alias ptr @printf

; std::cout, std::cerr, and the operator<< of each built-in type and of std::endl.
@_ZSt4cout = global i8 0
@_ZSt4cerr = global i8 0

define ptr @drover.print(ptr %stream) {
  ret ptr %stream
}
@_ZNSolsEb = alias ptr @drover.print
@_ZNSolsEs = alias ptr @drover.print
@_ZNSolsEt = alias ptr @drover.print
@_ZNSolsEi = alias ptr @drover.print
@_ZNSolsEj = alias ptr @drover.print
@_ZNSolsEl = alias ptr @drover.print
@_ZNSolsEm = alias ptr @drover.print
@_ZNSolsEx = alias ptr @drover.print
@_ZNSolsEy = alias ptr @drover.print
@_ZNSolsEf = alias ptr @drover.print
@_ZNSolsEd = alias ptr @drover.print
@_ZNSolsEPKv = alias ptr @drover.print
@_ZNSolsEPFRSoS_E = alias ptr @drover.print
@_ZStlsISt11char_traitsIcEERSt13basic_ostreamIcT_ES5_c = alias ptr @drover.print

define ptr @_ZStlsISt11char_traitsIcEERSt13basic_ostreamIcT_ES5_PKc(ptr %stream, ptr %text) {
  call i64 @strlen(ptr %text)
  ret ptr %stream
}

define void @abort() {
  call void @machine.fail()
  unreachable
}
@__assert_fail = alias ptr @abort
@__assert_rtn = alias ptr @abort
; std::terminate()
@_ZSt9terminatev = alias ptr @abort

define void @exit(i32 %status) {
  %thread = call i64 @machine.thread()
  %is_main = icmp eq i64 %thread, 1
  br i1 %is_main, label %end, label %other
end:
  call void @machine.exit(i64 0)
  unreachable
other:
  call void @"machine.refuse: `exit` is supported only in the thread of `main`"()
  unreachable
}

; ---- What GenMC and Dartagnan offer to a test

define void @__VERIFIER_assume(i64 %condition) {
  call void @machine.assume(i64 %condition)
  ret void
}

define void @__VERIFIER_assert(i64 %condition) {
  %fails = icmp eq i64 %condition, 0
  br i1 %fails, label %fail, label %done
fail:
  call void @machine.fail()
  unreachable
done:
  ret void
}

define i1 @__VERIFIER_nondet_bool() {
  %choice = call i1 @machine.choose()
  ret i1 %choice
}

define i64 @__VERIFIER_thread_create(ptr %attributes, ptr %function, ptr %argument) {
  call void @drover.expect_default_attributes(ptr %attributes)
  %thread = call i64 @machine.spawn(ptr %function, ptr %argument)
  ret i64 %thread
}

define ptr @__VERIFIER_thread_join(i64 %thread) {
  %result = call ptr @machine.join(i64 %thread)
  ret ptr %result
}

@__VERIFIER_thread_create_symmetric = alias ptr @__VERIFIER_thread_create
@__VERIFIER_thread_exit = alias ptr @pthread_exit
@__VERIFIER_thread_self = alias ptr @pthread_self
@__VERIFIER_assert_fail = alias ptr @abort
@__VERIFIER_malloc = alias ptr @malloc
@__VERIFIER_malloc_aligned = alias ptr @aligned_alloc
@__VERIFIER_free = alias ptr @free
@__VERIFIER_mutex_init = alias ptr @pthread_spin_init
@__VERIFIER_mutex_lock = alias ptr @pthread_spin_lock
@__VERIFIER_mutex_trylock = alias ptr @pthread_spin_trylock
@__VERIFIER_mutex_unlock = alias ptr @pthread_spin_unlock
@__VERIFIER_mutex_destroy = alias ptr @drover.nothing
; A block that may be left out.
@__VERIFIER_opt_begin = alias ptr @__VERIFIER_nondet_bool
; These only help those tools to search less.
@__VERIFIER_loop_bound = alias ptr @drover.nothing
@__VERIFIER_loop_begin = alias ptr @drover.nothing
@__VERIFIER_spin_start = alias ptr @drover.nothing
@__VERIFIER_spin_end = alias ptr @drover.nothing
@__VERIFIER_annotate_begin = alias ptr @drover.nothing
@__VERIFIER_annotate_end = alias ptr @drover.nothing

; ---- Memory

define ptr @malloc(i64 %bytes) {
  %object = call ptr @machine.allocate(i64 %bytes)
  ret ptr %object
}
; operator new and new[], plain and aligned
@_Znwm = alias ptr @malloc
@_Znam = alias ptr @malloc
@_ZnwmSt11align_val_t = alias ptr @malloc
@_ZnamSt11align_val_t = alias ptr @malloc

define ptr @calloc(i64 %count, i64 %size) {
  %count = call i64 @llvm.umin(i64 %count, i64 2147483648)
  %size = call i64 @llvm.umin(i64 %size, i64 2147483648)
  %bytes = mul i64 %count, %size
  %object = call ptr @machine.allocate_zeroed(i64 %bytes)
  ret ptr %object
}

define ptr @aligned_alloc(i64 %alignment, i64 %bytes) {
  %object = call ptr @machine.allocate(i64 %bytes)
  ret ptr %object
}

; Gives EINVAL unless the alignment is a power of two, and that of a pointer at least.
define i32 @posix_memalign(ptr %result, i64 %alignment, i64 %bytes) {
  %below = sub i64 %alignment, 1
  %stray = and i64 %alignment, %below
  %is_small = icmp ult i64 %alignment, 8
  %stray = or i64 %stray, %is_small
  switch i64 %stray, label %invalid [ i64 0, label %allocate ]
invalid:
  ret i32 22
allocate:
  %object = call ptr @machine.allocate(i64 %bytes)
  store ptr %object, ptr %result
  ret i32 0
}

define void @free(ptr %object) {
  call void @machine.free(ptr %object)
  ret void
}
; operator delete and delete[], plain, sized and aligned
@_ZdlPv = alias ptr @free
@_ZdaPv = alias ptr @free
@_ZdlPvm = alias ptr @free
@_ZdaPvm = alias ptr @free
@_ZdlPvSt11align_val_t = alias ptr @free
@_ZdlPvmSt11align_val_t = alias ptr @free
@_ZdaPvSt11align_val_t = alias ptr @free

; The bytes to take at once: up to the next multiple of 8, and no more than are left.
define i64 @drover.stride(ptr %at, i64 %left) {
  %into = and i64 %at, 7
  %room = sub i64 8, %into
  %bytes = call i64 @llvm.umin(i64 %room, i64 %left)
  ret i64 %bytes
}

define ptr @memcpy(ptr %target, ptr %from, i64 %left) {
  %to = add i64 %target, 0
  br label %next
next:
  %is_done = icmp eq i64 %left, 0
  br i1 %is_done, label %done, label %copy
copy:
  %bytes = call i64 @drover.stride(ptr %from, i64 %left)
  %bytes = call i64 @machine.run(ptr %from, i64 %bytes)
  %value = call i64 @machine.load(ptr %from, i64 %bytes)
  call void @machine.store(ptr %to, i64 %bytes, i64 %value)
  %to = add i64 %to, %bytes
  %from = add i64 %from, %bytes
  %left = sub i64 %left, %bytes
  br label %next
done:
  ret ptr %target
}

define ptr @memmove(ptr %to, ptr %from, i64 %bytes) {
  %between = alloca i8, i64 %bytes
  call ptr @memcpy(ptr %between, ptr %from, i64 %bytes)
  call ptr @memcpy(ptr %to, ptr %between, i64 %bytes)
  ret ptr %to
}

define ptr @memset(ptr %target, i64 %byte, i64 %left) {
  %to = add i64 %target, 0
  %byte = and i64 %byte, 255
  %pattern = mul i64 %byte, 72340172838076673
  br label %next
next:
  %is_done = icmp eq i64 %left, 0
  br i1 %is_done, label %done, label %fill
fill:
  %bytes = call i64 @drover.stride(ptr %to, i64 %left)
  call void @machine.store(ptr %to, i64 %bytes, i64 %pattern)
  %to = add i64 %to, %bytes
  %left = sub i64 %left, %bytes
  br label %next
done:
  ret ptr %target
}

; Stops at the first bytes that differ.
define i32 @memcmp(ptr %one, ptr %other, i64 %left) {
  br label %next
next:
  switch i64 %left, label %compare [ i64 0, label %equal ]
compare:
  %first = load i8, ptr %one
  %second = load i8, ptr %other
  %difference = sub i32 %first, %second
  %one = add i64 %one, 1
  %other = add i64 %other, 1
  %left = sub i64 %left, 1
  switch i32 %difference, label %differ [ i32 0, label %next ]
differ:
  ret i32 %difference
equal:
  ret i32 0
}
@bcmp = alias ptr @memcmp

; ---- Strings and numbers

define i64 @strlen(ptr %text) {
  %at = add i64 %text, 0
  br label %next
next:
  %byte = load i8, ptr %at
  %length = sub i64 %at, %text
  %at = add i64 %at, 1
  switch i8 %byte, label %next [ i8 0, label %done ]
done:
  ret i64 %length
}

define i32 @strncmp(ptr %one, ptr %other, i64 %left) {
  br label %next
next:
  switch i64 %left, label %compare [ i64 0, label %equal ]
compare:
  %first = load i8, ptr %one
  %second = load i8, ptr %other
  %difference = sub i32 %first, %second
  %one = add i64 %one, 1
  %other = add i64 %other, 1
  %left = sub i64 %left, 1
  switch i32 %difference, label %differ [ i32 0, label %same ]
same:
  switch i8 %first, label %next [ i8 0, label %equal ]
differ:
  ret i32 %difference
equal:
  ret i32 0
}

define i32 @strcmp(ptr %one, ptr %other) {
  %difference = call i32 @strncmp(ptr %one, ptr %other, i64 -1)
  ret i32 %difference
}

define ptr @strcpy(ptr %to, ptr %from) {
  %length = call i64 @strlen(ptr %from)
  %bytes = add i64 %length, 1
  call ptr @memcpy(ptr %to, ptr %from, i64 %bytes)
  ret ptr %to
}

define i32 @abs(i32 %number) {
  %size = call i32 @llvm.abs(i32 %number, i1 false)
  ret i32 %size
}

define i64 @labs(i64 %number) {
  %size = call i64 @llvm.abs(i64 %number, i1 false)
  ret i64 %size
}
@llabs = alias ptr @labs

; ---- Threads

define void @drover.thread(ptr %function, ptr %argument) {
  %result = call ptr %function(ptr %argument)
  call void @machine.unwind()
  call void @machine.exit(ptr %result)
  unreachable
}

; The functions that would change what an object of attributes means are not defined.
define i32 @pthread_attr_init(ptr %attributes) {
  store i32 0, ptr %attributes
  ret i32 0
}
@pthread_mutexattr_init = alias ptr @pthread_attr_init
@pthread_condattr_init = alias ptr @pthread_attr_init
@pthread_barrierattr_init = alias ptr @pthread_attr_init
@pthread_attr_destroy = alias ptr @drover.nothing
@pthread_mutexattr_destroy = alias ptr @drover.nothing
@pthread_condattr_destroy = alias ptr @drover.nothing
@pthread_barrierattr_destroy = alias ptr @drover.nothing
@pthread_attr_setdetachstate = alias ptr @drover.nothing
@pthread_attr_setstacksize = alias ptr @drover.nothing

define void @drover.expect_default_attributes(ptr %attributes) {
  switch i64 %attributes, label %look [ i64 0, label %done ]
look:
  %first = load i32, ptr %attributes
  switch i32 %first, label %given [ i32 0, label %done ]
given:
  call void @"machine.refuse: attributes other than the default ones are not supported"()
  unreachable
done:
  ret void
}

define i32 @pthread_create(ptr %handle, ptr %attributes, ptr %function, ptr %argument) {
  call void @drover.expect_default_attributes(ptr %attributes)
  %thread = call i64 @machine.spawn(ptr %function, ptr %argument)
  store i64 %thread, ptr %handle
  ret i32 0
}

define i32 @pthread_join(i64 %thread, ptr %place) {
  %result = call ptr @machine.join(i64 %thread)
  %is_wanted = icmp ne ptr %place, null
  br i1 %is_wanted, label %keep, label %done
keep:
  store ptr %result, ptr %place
  br label %done
done:
  ret i32 0
}

define void @pthread_exit(ptr %result) {
  call void @machine.unwind()
  call void @machine.exit(ptr %result)
  unreachable
}

define i64 @pthread_self() {
  %thread = call i64 @machine.thread()
  ret i64 %thread
}

define i32 @pthread_equal(i64 %one, i64 %other) {
  %are_equal = icmp eq i64 %one, %other
  ret i32 %are_equal
}

; libstdc++'s std::thread::_M_start_thread, which takes over a unique_ptr to the thread's state.
define void @_ZNSt6thread15_M_start_threadESt10unique_ptrINS_6_StateESt14default_deleteIS1_EEPFvvE(ptr %handle, ptr %owner) {
  %state = load ptr, ptr %owner
  store ptr null, ptr %owner
  call i32 @pthread_create(ptr %handle, ptr null, ptr @drover.run_state, ptr %state)
  ret void
}

; The state's second virtual function deletes it, and its third runs the thread.
define ptr @drover.run_state(ptr %state) {
  %table = load ptr, ptr %state
  %entry = add i64 %table, 16
  %run = load ptr, ptr %entry
  call void %run(ptr %state)
  %entry = add i64 %table, 8
  %delete = load ptr, ptr %entry
  call void %delete(ptr %state)
  ret ptr null
}
; std::thread::_State::~_State()
@_ZNSt6thread6_StateD2Ev = alias ptr @drover.nothing

; std::thread::join()
define void @_ZNSt6thread4joinEv(ptr %handle) {
  %thread = load i64, ptr %handle
  call ptr @machine.join(i64 %thread)
  store i64 0, ptr %handle
  ret void
}

; std::thread::detach()
define void @_ZNSt6thread6detachEv(ptr %handle) {
  store i64 0, ptr %handle
  ret void
}

; ---- Locks. A lock is the int that it starts with, which is 1 while it is held.

; The locks that the thread holds, in any of these places.
@drover.held = thread_local global [32 x ptr] zeroinitializer

; Puts %new in the first place that has %old, and says whether there is one.
define i1 @drover.replace_held(ptr %old, ptr %new) {
  %offset = add i64 0, 0
  br label %next
next:
  %place = add i64 @drover.held, %offset
  %lock = load ptr, ptr %place
  %is_found = icmp eq ptr %lock, %old
  br i1 %is_found, label %found, label %other
other:
  %offset = add i64 %offset, 8
  %is_end = icmp eq i64 %offset, 256
  br i1 %is_end, label %absent, label %next
found:
  store ptr %new, ptr %place
  ret i1 true
absent:
  ret i1 false
}

define i32 @pthread_spin_init(ptr %lock) {
  store i32 0, ptr %lock
  ret i32 0
}

; Gives 0 or EBUSY.
define i32 @pthread_spin_trylock(ptr %lock) {
  %pair = cmpxchg ptr %lock, i32 0, i32 1 acquire monotonic
  %old = extractvalue { i32, i1 } %pair, 0
  switch i32 %old, label %foreign [ i32 0, label %taken  i32 1, label %busy ]
taken:
  %is_noted = call i1 @drover.replace_held(ptr null, ptr %lock)
  br i1 %is_noted, label %done, label %full
full:
  call void @"machine.refuse: holding more than 32 locks at once is not supported"()
  unreachable
done:
  ret i32 0
busy:
  ret i32 16
foreign:
  call void @"machine.refuse: a lock whose first bytes are not 0 at the start is not supported"()
  unreachable
}

define i32 @pthread_spin_lock(ptr %lock) {
  br label %try
try:
  %status = call i32 @pthread_spin_trylock(ptr %lock)
  %is_busy = icmp ne i32 %status, 0
  br i1 %is_busy, label %try, label %done
done:
  ret i32 0
}

define i32 @pthread_spin_unlock(ptr %lock) {
  %was_held = call i1 @drover.replace_held(ptr %lock, ptr null)
  br i1 %was_held, label %release, label %wrong
release:
  store atomic i32 0, ptr %lock release
  ret i32 0
wrong:
  call void @"machine.misuse: the thread unlocks a mutex that it does not hold"()
  unreachable
}
@pthread_mutex_unlock = alias ptr @pthread_spin_unlock

; The plain load races with any use that does not happen before it.
define i32 @pthread_spin_destroy(ptr %lock) {
  %state = load i32, ptr %lock
  switch i32 %state, label %held [ i32 0, label %done ]
held:
  call void @"machine.misuse: the thread destroys a mutex that is locked"()
  unreachable
done:
  ret i32 0
}
@pthread_mutex_destroy = alias ptr @pthread_spin_destroy

; glibc keeps a mutex's kind 16 bytes in.
define i32 @pthread_mutex_init(ptr %mutex, ptr %attributes) {
  call void @drover.expect_default_attributes(ptr %attributes)
  store i32 0, ptr %mutex
  %kind = add i64 %mutex, 16
  store i32 0, ptr %kind
  ret i32 0
}

define void @drover.expect_normal_mutex(ptr %mutex) {
  %place = add i64 %mutex, 16
  %kind = load i32, ptr %place
  %is_normal = icmp eq i32 %kind, 0
  br i1 %is_normal, label %done, label %other
other:
  call void @"machine.refuse: recursive and error-checking mutexes are not supported"()
  unreachable
done:
  ret void
}

define i32 @pthread_mutex_lock(ptr %mutex) {
  call void @drover.expect_normal_mutex(ptr %mutex)
  %status = call i32 @pthread_spin_lock(ptr %mutex)
  ret i32 %status
}

define i32 @pthread_mutex_trylock(ptr %mutex) {
  call void @drover.expect_normal_mutex(ptr %mutex)
  %status = call i32 @pthread_spin_trylock(ptr %mutex)
  ret i32 %status
}

; The guard of a static local in C++: its first byte says that it is built, and a lock lies 4 bytes in.
define i32 @__cxa_guard_acquire(ptr %guard) {
  %lock = add i64 %guard, 4
  call i32 @pthread_spin_lock(ptr %lock)
  %is_built = load atomic i8, ptr %guard monotonic
  switch i8 %is_built, label %built [ i8 0, label %build ]
build:
  ret i32 1
built:
  call i32 @pthread_spin_unlock(ptr %lock)
  ret i32 0
}

define void @__cxa_guard_release(ptr %guard) {
  store atomic i8 1, ptr %guard release
  %lock = add i64 %guard, 4
  call i32 @pthread_spin_unlock(ptr %lock)
  ret void
}

; The state is 1 while the function runs, and 2 after that.
define i32 @pthread_once(ptr %state, ptr %function) {
  br label %look
look:
  %seen = load atomic i32, ptr %state acquire
  switch i32 %seen, label %look [ i32 0, label %claim  i32 2, label %done ]
claim:
  %pair = cmpxchg ptr %state, i32 0, i32 1 monotonic monotonic
  %is_first = extractvalue { i32, i1 } %pair, 1
  br i1 %is_first, label %run, label %look
run:
  call void %function()
  store atomic i32 2, ptr %state release
  br label %done
done:
  ret i32 0
}

; libstdc++'s std::call_once leaves its function in these two, and has pthread_once run the proxy.
@_ZSt15__once_callable = thread_local global ptr null
@_ZSt11__once_call = thread_local global ptr null

define void @__once_proxy() {
  %function = load ptr, ptr @_ZSt11__once_call
  call void %function()
  ret void
}

; ---- Condition variables. One is a set of waiting threads, with a bit for each. It orders nothing.

; For each thread, how often it has been woken. It waits here, so that the variable may be freed at once.
@drover.wakings = global [64 x i32] zeroinitializer
@drover.waits = thread_local global i32 0

define void @drover.wake(i64 %bit) {
  %thread = call i64 @llvm.cttz(i64 %bit)
  %count = getelementptr i32, ptr @drover.wakings, i64 %thread
  atomicrmw add ptr %count, i32 1 monotonic
  ret void
}

; A thread wakes without a signal at most once, which keeps the search finite.
@drover.has_woken_unasked = thread_local global i8 0

define i32 @pthread_cond_init(ptr %waiters, ptr %attributes) {
  call void @drover.expect_default_attributes(ptr %attributes)
  store i64 0, ptr %waiters
  ret i32 0
}

define i32 @pthread_cond_wait(ptr %waiters, ptr %mutex) {
  %has_woken = load i8, ptr @drover.has_woken_unasked
  switch i8 %has_woken, label %enter [ i8 0, label %may_wake ]
may_wake:
  %wakes = call i1 @machine.choose()
  br i1 %wakes, label %wake, label %enter
wake:
  store i8 1, ptr @drover.has_woken_unasked
  call i32 @pthread_spin_unlock(ptr %mutex)
  br label %done
enter:
  %thread = call i64 @machine.thread()
  %fits = icmp ult i64 %thread, 64
  br i1 %fits, label %join, label %many
many:
  call void @"machine.refuse: condition variables are supported for the first 63 threads"()
  unreachable
join:
  %own = shl i64 1, %thread
  atomicrmw or ptr %waiters, i64 %own monotonic
  call i32 @pthread_spin_unlock(ptr %mutex)
  %earlier = load i32, ptr @drover.waits
  %waits = add i32 %earlier, 1
  store i32 %waits, ptr @drover.waits
  %count = getelementptr i32, ptr @drover.wakings, i64 %thread
  br label %sleep
sleep:
  %wakings = load atomic i32, ptr %count monotonic
  %is_woken = icmp eq i32 %wakings, %waits
  br i1 %is_woken, label %done, label %sleep
done:
  %status = call i32 @pthread_spin_lock(ptr %mutex)
  ret i32 %status
}

define i32 @pthread_cond_broadcast(ptr %waiters) {
  %left = atomicrmw xchg ptr %waiters, i64 0 monotonic
  br label %next
next:
  switch i64 %left, label %wake [ i64 0, label %done ]
wake:
  %negated = sub i64 0, %left
  %lowest = and i64 %left, %negated
  %left = xor i64 %left, %lowest
  call void @drover.wake(i64 %lowest)
  br label %next
done:
  ret i32 0
}

; Wakes any one waiter, and tries again if another signal has just woken that one.
define i32 @pthread_cond_signal(ptr %waiters) {
  br label %look
look:
  %left = atomicrmw or ptr %waiters, i64 0 monotonic
  switch i64 %left, label %pick [ i64 0, label %done ]
pick:
  %negated = sub i64 0, %left
  %lowest = and i64 %left, %negated
  %left = xor i64 %left, %lowest
  switch i64 %left, label %may_pass [ i64 0, label %wake ]
may_pass:
  %passes = call i1 @machine.choose()
  br i1 %passes, label %pick, label %wake
wake:
  %others = xor i64 %lowest, -1
  %all = atomicrmw and ptr %waiters, i64 %others monotonic
  %woken = and i64 %all, %lowest
  switch i64 %woken, label %tell [ i64 0, label %look ]
tell:
  call void @drover.wake(i64 %lowest)
  br label %done
done:
  ret i32 0
}

; libstdc++'s std::condition_variable, whose wait takes a unique_lock.
define void @_ZNSt18condition_variableC1Ev(ptr %waiters) {
  store i64 0, ptr %waiters
  ret void
}

define void @_ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE(ptr %waiters, ptr %guard) {
  %mutex = load ptr, ptr %guard
  call i32 @pthread_cond_wait(ptr %waiters, ptr %mutex)
  ret void
}
@_ZNSt18condition_variableD1Ev = alias ptr @drover.nothing
@_ZNSt18condition_variable10notify_oneEv = alias ptr @pthread_cond_signal
@_ZNSt18condition_variable10notify_allEv = alias ptr @pthread_cond_broadcast

; ---- Barriers. One has its number of threads, its arrivals, and a pointer to its finished rounds.
; Threads wait on those, so that the barrier itself may be freed as soon as one of them has left.

define i32 @pthread_barrier_init(ptr %barrier, ptr %attributes, i32 %threads) {
  call void @drover.expect_default_attributes(ptr %attributes)
  switch i32 %threads, label %set [ i32 0, label %invalid ]
invalid:
  ret i32 22
set:
  store i32 %threads, ptr %barrier
  %arrivals = add i64 %barrier, 4
  store i32 0, ptr %arrivals
  %rounds = call ptr @machine.allocate_zeroed(i64 4)
  %pointer = add i64 %barrier, 8
  store ptr %rounds, ptr %pointer
  ret i32 0
}

; The last to arrive gets PTHREAD_BARRIER_SERIAL_THREAD.
define i32 @pthread_barrier_wait(ptr %barrier) {
  %threads = load i32, ptr %barrier
  switch i32 %threads, label %arrive [ i32 0, label %unset ]
unset:
  call void @"machine.misuse: the thread waits at a barrier that was never initialised"()
  unreachable
arrive:
  %arrivals = add i64 %barrier, 4
  %pointer = add i64 %barrier, 8
  %rounds = load ptr, ptr %pointer
  %earlier = atomicrmw add ptr %arrivals, i32 1 acq_rel
  %round = udiv i32 %earlier, %threads
  %arrived = add i32 %earlier, 1
  %place = urem i32 %arrived, %threads
  switch i32 %place, label %wait [ i32 0, label %open ]
open:
  atomicrmw add ptr %rounds, i32 1 release
  ret i32 -1
wait:
  %finished = load atomic i32, ptr %rounds acquire
  %is_open = icmp ugt i32 %finished, %round
  br i1 %is_open, label %done, label %wait
done:
  ret i32 0
}

; GenMC's barrier has four bytes. They hold the high half of the address of one like those above.
define i32 @__VERIFIER_barrier_init(ptr %handle, ptr %attributes, i32 %threads) {
  %barrier = call ptr @machine.allocate_zeroed(i64 16)
  %number = lshr i64 %barrier, 32
  store i32 %number, ptr %handle
  %status = call i32 @pthread_barrier_init(ptr %barrier, ptr %attributes, i32 %threads)
  ret i32 %status
}

define i32 @__VERIFIER_barrier_wait(ptr %handle) {
  %number = load i32, ptr %handle
  switch i32 %number, label %wait [ i32 0, label %unset ]
unset:
  call void @"machine.misuse: the thread waits at a barrier that was never initialised"()
  unreachable
wait:
  %barrier = shl i64 %number, 32
  %status = call i32 @pthread_barrier_wait(ptr %barrier)
  ret i32 %status
}
@__VERIFIER_barrier_destroy = alias ptr @drover.nothing
