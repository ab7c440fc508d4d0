// Error-free transforms: a rounded result and exactly what the rounding lost.
// They hold only where the compiler keeps the order of operations, which the device's self-test checks.

// Knuth's two-sum.
fn two_sum(a: f32, b: f32) -> vec2f {
  let sum = a + b;
  let b_part = sum - a;
  return vec2f(sum, (a - (sum - b_part)) + (b - b_part));
}

// Dekker's, for |a| >= |b|.
fn fast_two_sum(a: f32, b: f32) -> vec2f {
  let sum = a + b;
  return vec2f(sum, b - (sum - a));
}

// By halves, since `fma` need not be fused. The pin keeps the product from being fused into a later sum.
fn two_product(a: f32, b: f32) -> vec2f {
  let product = pin32(a * b);
  let a_head = head32(a);
  let b_head = head32(b);
  let a_rest = a - a_head;
  let b_rest = b - b_head;
  return vec2f(product, (((a_head * b_head - product) + a_head * b_rest) + a_rest * b_head) + a_rest * b_rest);
}
