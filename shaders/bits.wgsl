// Operations on the bits of an f32. A shader compiler may assume that NaN and infinity never occur, and may
// reassociate arithmetic, but it must keep integer operations as they are.

fn finite32(x: f32) -> bool {
  return (bitcast<u32>(x) & 0x7f800000u) != 0x7f800000u;
}

fn is_nan32(x: f32) -> bool {
  return (bitcast<u32>(x) & 0x7fffffffu) > 0x7f800000u;
}

// `frame.zero` is unknown to the compiler, so nothing can be moved across this.
fn from_bits(bits: u32) -> f32 {
  return bitcast<f32>(bits ^ frame.zero);
}

fn pin32(x: f32) -> f32 {
  return from_bits(bitcast<u32>(x));
}

// The upper 12 bits of the significand.
fn head32(x: f32) -> f32 {
  return bitcast<f32>(bitcast<u32>(x) & 0xfffff000u);
}

fn pow2_32(n: f32) -> f32 {
  return bitcast<f32>((i32(n) + 127) << 23u);
}

fn exponent32(x: f32) -> f32 {
  return f32(((bitcast<i32>(x) >> 23u) & 255) - 127);
}
