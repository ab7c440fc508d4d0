// Error-free transforms in integer arithmetic, for compilers that simplify the floating-point ones away.
// The rounding error is small, so it can be found from the low 32 bits of the exact and the rounded result.

fn biased_exponent(x: f32) -> i32 {
  return (bitcast<i32>(x) >> 23u) & 255;
}

// Signed, and 0 for zero and for subnormals.
fn significand(x: f32) -> i32 {
  let bits = bitcast<i32>(x);
  let size = select((bits & 0x7fffff) | 0x800000, 0, biased_exponent(x) == 0);
  return select(size, -size, bits < 0);
}

// count × 2^power, flushed to 0 below the normal range.
fn from_count(count: i32, power: i32) -> f32 {
  let x = f32(count);
  let scaled = bitcast<f32>(bitcast<i32>(x) + (power << 23u));
  return select(scaled, 0.0, (count == 0) | (biased_exponent(x) + power <= 0));
}

fn two_sum(a: f32, b: f32) -> vec2f {
  let sum = pin32(a + b);
  let swap = biased_exponent(a) < biased_exponent(b);
  let large = select(a, b, swap);
  let small = select(b, a, swap);
  let unit = biased_exponent(small);
  let gap = biased_exponent(large) - unit;
  let sum_gap = biased_exponent(sum) - unit;
  let lost = (significand(large) << u32(gap)) + significand(small) - (significand(sum) << u32(sum_gap));
  // Past a gap of 25 bits the smaller term is lost whole. A sum no larger than that term is exact.
  return vec2f(sum, select(select(from_count(lost, unit - 150), 0.0, sum_gap <= 0), small, gap > 25));
}

fn fast_two_sum(a: f32, b: f32) -> vec2f {
  return two_sum(a, b);
}

fn two_product(a: f32, b: f32) -> vec2f {
  let product = pin32(a * b);
  let unit = biased_exponent(a) + biased_exponent(b) - 150;
  let lost = significand(a) * significand(b) - (significand(product) << u32(biased_exponent(product) - unit));
  return vec2f(product, select(from_count(lost, unit - 150), 0.0, biased_exponent(product) == 0));
}
