// The frame of the kernels for compact systems of bodies. A workgroup holds a tile of bodies, one to an invocation.
// The printer supplies `Real`, the constants, and `run_pass`, `measure_body` and `merge`.

struct Frame {
  // Always 0.
  zero: u32,
  // Where the turns of a step begin in the script, and how many there are.
  script: u32,
  turns: u32,
  // The turns of this dispatch, counted on through the steps.
  first_turn: u32,
  end_turn: u32,
  // The tiles of sources that this dispatch sweeps over.
  first_tile: u32,
  end_tile: u32,
  // The measurements that a member has room for.
  room: u32,
}

@group(0) @binding(0) var<uniform> frame: Frame;
// Each member's rows.
@group(0) @binding(1) var<storage, read_write> bodies: array<Real>;
// For each member: its steps, then SETTINGS numbers, of which the first is the length of a step.
@group(0) @binding(2) var<storage, read> orders: array<Real>;
// The row and the place of each probe; then the pass, the kick and the drift of each turn.
@group(0) @binding(3) var<storage, read> script: array<Real>;
// For each member: the totals of a sweep that takes several dispatches, then each tile's measurement.
@group(0) @binding(4) var<storage, read_write> scratch: array<Real>;
@group(0) @binding(5) var<storage, read_write> readings: array<Real>;

const TILES = (BODIES + TILE - 1u) / TILE;
const SOURCE_TILES = (MASSIVE + TILE - 1u) / TILE;
const SCRATCH = KEPT_TOTALS * BODIES + TILES * REDUCED;

// Some rows of a tile of bodies.
var<workgroup> tile: array<Real, TILE * TILE_ROWS>;

// What the printed functions work on: where the body's first row lies, and which turn this is.
var<private> own: u32;
var<private> first_setting: u32;
var<private> first_share: u32;
var<private> totals: array<Real, TOTALS>;
// The first source in the tile, and how many it holds.
var<private> stretch: array<Real, 2>;
var<private> unused: Real;

fn whole(value: Real) -> u32 {
  return u32(high(value));
}

fn measure_tile(member: u32, target_tile: u32, lane: u32) {
  let length = min(TILE, BODIES - target_tile * TILE);
  if (lane < length) {
    measure_body();
    for (var n = 0u; n < REDUCED; n++) {
      tile[n * TILE + lane] = totals[n];
    }
  }
  workgroupBarrier();
  if (lane < REDUCED) {
    var total = tile[lane * TILE];
    for (var i = 1u; i < length; i++) {
      total = merge(lane, total, tile[lane * TILE + i]);
    }
    scratch[member * SCRATCH + KEPT_TOTALS * BODIES + target_tile * REDUCED + lane] = total;
  }
  workgroupBarrier();
}

fn gather(member: u32, measurement: u32, lane: u32) {
  let first = (member * frame.room + measurement) * (REDUCED + PROBES);
  if (lane < REDUCED) {
    let parts = member * SCRATCH + KEPT_TOTALS * BODIES + lane;
    var total = scratch[parts];
    for (var i = 1u; i < TILES; i++) {
      total = merge(lane, total, scratch[parts + i * REDUCED]);
    }
    readings[first + lane] = total;
  }
  for (var n = lane; n < PROBES; n += TILE) {
    readings[first + REDUCED + n] = bodies[(member * ROWS + whole(script[2u * n])) * BODIES + whole(script[2u * n + 1u])];
  }
}

// One turn of one tile. Every condition here is the same for the whole workgroup, as the barriers inside need.
fn take_turn(member: u32, turn: u32, target_tile: u32, lane: u32) {
  let step = turn / frame.turns;
  let steps = whole(orders[member * (SETTINGS + 1u)]);
  if (step >= steps) {
    return;
  }
  let entry = 2u * PROBES + 3u * (frame.script + turn % frame.turns);
  let kind = kind_of(entry);
  let body = target_tile * TILE + lane;
  own = member * ROWS * BODIES + min(body, BODIES - 1u);
  first_setting = member * (SETTINGS + 1u) + 1u;
  first_share = entry + 1u;
  if (kind < MEASURE) {
    run_pass(kind, member, body, lane);
  } else if (EVERY_STEP || step + 1u == steps) {
    if (kind == MEASURE) {
      measure_tile(member, target_tile, lane);
    } else if (target_tile == 0u) {
      gather(member, select(0u, step, EVERY_STEP), lane);
    }
  }
}
