; `main` hands data to `receive` by a release and an acquire. A third thread may come between them.

@data = global i32 0
@flag = global i32 0

define ptr @receive(ptr %unused) {
  %is_sent = load atomic i32, ptr @flag acquire
  switch i32 %is_sent, label %read [ i32 0, label %done ]
read:
  %data = load atomic i32, ptr @data monotonic
  call void @__VERIFIER_assert(i32 %data)
  br label %done
done:
  ret ptr null
}

define ptr @third(ptr %unused) {
  ; between
  ret ptr null
}

define i32 @main() {
  %thread = alloca i64
  call i32 @pthread_create(ptr %thread, ptr null, ptr @receive, ptr null)
  call i32 @pthread_create(ptr %thread, ptr null, ptr @third, ptr null)
  store atomic i32 1, ptr @data monotonic
  store atomic i32 1, ptr @flag release
  ret i32 0
}
