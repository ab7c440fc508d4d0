// df64: a number as the sum of two f32, high part first. About 48 bits, with the range of f32.
// The sum, product and quotient follow Joldes, Muller and Popescu (2017).

// Where the correction is not finite, as at an overflow or a division by infinity, the f32 result stands.
fn df_settle(rough: f32, refined: vec2f) -> vec2f {
  return select(vec2f(rough, 0.0), refined, finite32(refined.x));
}

fn df_add(a: vec2f, b: vec2f) -> vec2f {
  let high = two_sum(a.x, b.x);
  let low = two_sum(a.y, b.y);
  let partial = fast_two_sum(high.x, high.y + low.x);
  return df_settle(high.x, fast_two_sum(partial.x, partial.y + low.y));
}

fn df_sub(a: vec2f, b: vec2f) -> vec2f {
  return df_add(a, -b);
}

fn df_mul(a: vec2f, b: vec2f) -> vec2f {
  let high = two_product(a.x, b.x);
  return df_settle(high.x, fast_two_sum(high.x, high.y + (a.x * b.y + a.y * b.x)));
}

// a − b, where b is a product within a few roundings of a.
fn df_residual(a: vec2f, b: vec2f) -> f32 {
  return pin32(pin32(a.x - b.x) - b.y) + a.y;
}

fn df_div(a: vec2f, b: vec2f) -> vec2f {
  let rough = a.x / b.x;
  let residual = df_residual(a, two_product(rough, b.x)) - rough * b.y;
  return df_settle(rough, fast_two_sum(rough, residual / b.x));
}

fn df_sqrt(a: vec2f) -> vec2f {
  let rough = sqrt(a.x);
  let refined = fast_two_sum(rough, df_residual(a, two_product(rough, rough)) / (2.0 * rough));
  return select(df_settle(rough, refined), a, a.x == 0.0);
}

fn df_lt(a: vec2f, b: vec2f) -> bool {
  return (a.x < b.x) | ((a.x == b.x) & (a.y < b.y));
}

fn df_le(a: vec2f, b: vec2f) -> bool {
  return (a.x < b.x) | ((a.x == b.x) & (a.y <= b.y));
}

fn df_min(a: vec2f, b: vec2f) -> vec2f {
  return select(a, b, df_lt(b, a));
}

fn df_max(a: vec2f, b: vec2f) -> vec2f {
  return select(a, b, df_lt(a, b));
}

fn df_abs(a: vec2f) -> vec2f {
  return select(a, -a, a.x < 0.0);
}

fn df_floor(a: vec2f) -> vec2f {
  let high = floor(a.x);
  return df_settle(high, fast_two_sum(high, select(0.0, floor(a.y), high == a.x)));
}

fn df_round(a: vec2f) -> vec2f {
  return df_floor(df_add(a, vec2f(pin32(0.5), 0.0)));
}
