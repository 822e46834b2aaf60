%pair = type { i8, [2 x i32] }
@box = global %pair { i8 0, [2 x i32] [i32 1, i32 2] }
define ptr @send(ptr noundef %to) {
  %1 = getelementptr inbounds %pair, ptr %to, i32 0, i32 1, i64 1
  store i32 7, ptr %1, align 4
  %2 = cmpxchg ptr %to, i8 0, i8 1 release monotonic
  ret ptr null
}
define i32 @main() {
entry:
  %t = alloca i64
  call i32 @pthread_create(ptr %t, ptr null, ptr @send, ptr @box)
  %seen = load atomic i8, ptr @box acquire
  switch i8 %seen, label %end [
    i8 1, label %read
  ]
read:
  %data = load i32, ptr getelementptr (i8, ptr @box, i64 8)
  %next = add nsw i32 %data, 1
  br label %end
end:
  %result = phi i32 [ 0, %entry ], [ %next, %read ]
  ret i32 %result
}
