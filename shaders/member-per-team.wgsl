// Runs each member in a team of invocations, with several teams to a workgroup. The invocations of a team all follow
// the member, and part only to evaluate one stage each, whose results they exchange through workgroup memory.
// The printer supplies `advance`, `high` and the constants.

var<workgroup> exchange: array<Real, EXCHANGE_ROWS * TEAMS>;
var<workgroup> ballot: atomic<i32>;
var<workgroup> outcome: i32;

// The invocation's team within the workgroup, and its place in that team.
var<private> team: u32;
var<private> role: u32;

// Barriers need control flow that the whole workgroup shares. So a branch or a loop that holds one runs while any
// member needs it, and the others sit it out under a mask.
fn largest_of_all(value: i32) -> i32 {
  atomicMax(&ballot, value);
  workgroupBarrier();
  if (team == 0u && role == 0u) {
    outcome = atomicExchange(&ballot, 0);
  }
  return workgroupUniformLoad(&outcome);
}

fn any_member(mask: bool) -> bool {
  return largest_of_all(i32(mask)) > 0;
}

fn least_of_members(value: i32, mask: bool) -> i32 {
  const ceiling = 0x40000000;
  return ceiling - largest_of_all(select(0, ceiling - value, mask));
}

@compute @workgroup_size(TEAMS * TEAM_SIZE)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) local: u32) {
  team = local / TEAM_SIZE;
  role = local % TEAM_SIZE;
  if (group.x == 0u && local == 0u) {
    atomicStore(&tally.alive, 1u);
  }
  // A team with no member still has to reach every barrier.
  let wanted = group.x * TEAMS + team;
  let member = min(wanted, frame.count - 1u);
  let busy = BUSY_ROW * frame.count + member;
  let working = wanted == member && (frame.wake != 0u || high(members[busy]) != 0.0);
  if (!any_member(working)) {
    return;
  }
  advance(member, working);
  if (working && role == 0u) {
    report(high(members[busy]) != 0.0, high(members[PROGRESS_ROW * frame.count + member]));
  }
}
