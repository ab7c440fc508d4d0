// Reduces rows of a batch across its members: counts, sums, sums of squares, extremes and histograms.
// All arithmetic is on integers and exact, so the order of the additions cannot show, and no compiler can change it.
// The host supplies WIDTH, the words in a number (2 for df64), and PASS.

const SUMS = 0u;
// A pair is too wide for one atomic operation, so its low word is settled once the high one is known.
const LOW_EXTREMES = 1u;
const HISTOGRAMS = 2u;

struct Source {
  row: u32,
  first_threshold: u32,
  thresholds: u32,
  first_count: u32,
}

struct Request {
  members: u32,
  // Invocations for each row.
  lanes: u32,
  status_row: u32,
  // The bits of the largest status that is no failure.
  last_good_status: u32,
  sources: array<Source>,
}

struct Cell {
  count: atomic<u32>,
  // The key of the largest number, and the inverted key of the least, so that both start from 0.
  largest: array<atomic<u32>, 2>,
  least: array<atomic<u32>, 2>,
  // Limb i counts units of 2^(8i − 182) for the sum, and limb SQUARES + i units of 2^(8i − 364) for the squares.
  limbs: array<atomic<i32>, 123>,
}
const SQUARES = 43u;

@group(0) @binding(0) var<storage, read> request: Request;
@group(0) @binding(1) var<storage, read> batch: array<u32>;
@group(0) @binding(2) var<storage, read_write> cells: array<Cell>;
@group(0) @binding(3) var<storage, read> thresholds: array<vec2u>;
@group(0) @binding(4) var<storage, read_write> counts: array<atomic<u32>>;

const SIGN = 0x80000000u;

fn exponent_of(bits: u32) -> i32 {
  return max(1, i32((bits >> 23u) & 0xffu));
}

fn significand_of(bits: u32) -> u32 {
  return (bits & 0x7fffffu) | select(0x800000u, 0u, (bits & 0x7f800000u) == 0u);
}

// The high and the low word. The low one loses the bits that a double could not hold, so the host sees the same number.
fn load(row: u32, member: u32) -> vec2u {
  let at = (row * request.members + member) * WIDTH;
  let high = batch[at];
  if (WIDTH == 1u) {
    return vec2u(high, 0u);
  }
  let low = batch[at + 1u];
  let excess = u32(max(0, exponent_of(high) - exponent_of(low) - 29));
  return vec2u(high, select((low >> excess) << excess, 0u, excess > 23u));
}

fn takes_part(member: u32, number: vec2u) -> bool {
  let status = load(request.status_row, member).x & ~SIGN;
  return status <= request.last_good_status && (number.x & 0x7f800000u) != 0x7f800000u;
}

// Keys are ordered as their numbers are, and both zeros have one key.
fn key_of(number: vec2u) -> vec2u {
  return select(number | vec2u(SIGN), ~number, number > vec2u(SIGN));
}

fn reaches(a: vec2u, b: vec2u) -> bool {
  return a.x > b.x || (a.x == b.x && a.y >= b.y);
}

// significand · 2^shift, as the lower and the upper half of 64 bits.
fn shifted(significand: u32, shift: i32) -> vec2u {
  if (shift < 0) {
    return vec2u(significand >> u32(min(-shift, 31)), 0u);
  }
  if (shift < 32) {
    return vec2u(significand << u32(shift), (significand >> 1u) >> u32(31 - shift));
  }
  return vec2u(0u, significand << u32(shift - 32));
}

// A number's size as 64 bits, the last of which is worth 2^(8·place − 182).
fn magnitude(number: vec2u, place: u32) -> vec2u {
  let high = significand_of(number.x) << (u32(exponent_of(number.x)) & 7u);
  if (WIDTH == 1u) {
    return vec2u(0u, high);
  }
  let low = shifted(significand_of(number.y), exponent_of(number.y) - 8 * i32(place) + 32);
  if (((number.x ^ number.y) & SIGN) == 0u) {
    return vec2u(low.x, high + low.y);
  }
  return vec2u(0u - low.x, high - low.y - u32(low.x != 0u));
}

fn digits_of(word: u32) -> vec4i {
  return vec4i((vec4u(word) >> vec4u(0u, 8u, 16u, 24u)) & vec4u(0xffu));
}

// The lower four digits of a product, and the upper three, with no carries.
fn lower_product(a: vec4i, b: vec4i) -> vec4i {
  return a.x * b + a.y * vec4i(0, b.xyz) + a.z * vec4i(0, 0, b.xy) + a.w * vec4i(0, 0, 0, b.x);
}

fn upper_product(a: vec4i, b: vec4i) -> vec4i {
  return a.y * vec4i(b.w, 0, 0, 0) + a.z * vec4i(b.zw, 0, 0) + a.w * vec4i(b.yzw, 0);
}

// Sums of numbers that share a place. They stay in registers until the place changes, which is seldom.
struct Run {
  place: u32,
  sum: array<vec4i, 2>,
  squares: array<vec4i, 4>,
}

// One carry keeps a limb from overflowing in a batch of up to 2^19 members.
fn add_digits(cell: u32, first: u32, digits: vec4i) {
  if (any(digits != vec4i(0))) {
    let carries = digits >> vec4u(8u);
    let kept = (digits & vec4i(0xff)) + vec4i(0, carries.xyz);
    atomicAdd(&cells[cell].limbs[first], kept.x);
    atomicAdd(&cells[cell].limbs[first + 1u], kept.y);
    atomicAdd(&cells[cell].limbs[first + 2u], kept.z);
    atomicAdd(&cells[cell].limbs[first + 3u], kept.w);
    atomicAdd(&cells[cell].limbs[first + 4u], carries.w);
  }
}

fn flush(cell: u32, run: Run) {
  let squares = SQUARES + 2u * run.place;
  if (WIDTH == 2u) {
    add_digits(cell, run.place, run.sum[0]);
    add_digits(cell, squares, run.squares[0]);
    add_digits(cell, squares + 4u, run.squares[1]);
  }
  add_digits(cell, run.place + 4u, run.sum[1]);
  add_digits(cell, squares + 8u, run.squares[2]);
  add_digits(cell, squares + 12u, run.squares[3]);
}

fn add_up(cell: u32, lane: u32) {
  let row = request.sources[cell].row;
  var count = 0u;
  var extremes = vec2u(0u);
  var run: Run;
  for (var member = lane; member < request.members; ) {
    for (; member < request.members; member += request.lanes) {
      let number = load(row, member);
      if (!takes_part(member, number)) {
        continue;
      }
      let place = u32(exponent_of(number.x)) >> 3u;
      if (place != run.place && (number.x & ~SIGN) != 0u) {
        break;
      }
      count++;
      extremes = max(extremes, vec2u(key_of(number).x, ~key_of(number).x));
      let size = magnitude(number, place);
      let lower = digits_of(size.x);
      let upper = digits_of(size.y);
      let sign = select(1, -1, number.x >= SIGN);
      run.sum[0] += sign * lower;
      run.sum[1] += sign * upper;
      run.squares[0] += lower_product(lower, lower);
      run.squares[1] += upper_product(lower, lower) + 2 * lower_product(lower, upper);
      run.squares[2] += lower_product(upper, upper) + 2 * upper_product(lower, upper);
      run.squares[3] += upper_product(upper, upper);
    }
    flush(cell, run);
    run = Run();
    run.place = u32(exponent_of(load(row, min(member, request.members - 1u)).x)) >> 3u;
  }
  atomicAdd(&cells[cell].count, count);
  atomicMax(&cells[cell].largest[0], extremes.x);
  atomicMax(&cells[cell].least[0], extremes.y);
}

fn settle_low_extremes(cell: u32, lane: u32) {
  let high = vec2u(atomicLoad(&cells[cell].largest[0]), ~atomicLoad(&cells[cell].least[0]));
  var low = vec2u(0u);
  for (var member = lane; member < request.members; member += request.lanes) {
    let number = load(request.sources[cell].row, member);
    let key = key_of(number);
    if (takes_part(member, number)) {
      low = max(low, select(vec2u(0u), vec2u(key.y, ~key.y), high == key.xx));
    }
  }
  atomicMax(&cells[cell].largest[1], low.x);
  atomicMax(&cells[cell].least[1], low.y);
}

fn count_bins(source: Source, lane: u32) {
  for (var member = lane; member < request.members && source.thresholds > 0u; member += request.lanes) {
    let number = load(source.row, member);
    if (!takes_part(member, number)) {
      continue;
    }
    var reached = 0u;
    for (var stride = 1u << firstLeadingBit(source.thresholds); stride > 0u; stride >>= 1u) {
      let further = min(reached + stride, source.thresholds);
      let threshold = thresholds[source.first_threshold + further - 1u];
      reached = select(reached, further, reaches(key_of(number), key_of(threshold)));
    }
    atomicAdd(&counts[source.first_count + reached], 1u);
  }
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let cell = id.x / request.lanes;
  let lane = id.x % request.lanes;
  if (cell >= arrayLength(&request.sources)) {
    return;
  }
  if (PASS == SUMS) {
    add_up(cell, lane);
  } else if (PASS == LOW_EXTREMES) {
    settle_low_extremes(cell, lane);
  } else if (PASS == HISTOGRAMS) {
    count_bins(request.sources[cell], lane);
  }
}
