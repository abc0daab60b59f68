// When a solver in one workgroup renews its inverse Hessian. It is kept, across steps too, while BFGS updates can make
// up for its age.

#import solver/search

const USUAL_DRIFT = 0.2;
// About how many iterations cost as much as a new Hessian.
const REFRESH_COST = 6u;

struct Upkeep {
    // The mass weight, and the sum of the touches' stiffness, when it was made.
    mass_weight: f32,
    touch_stiffness: f32,
    // Whether there is one, and the iterations of this step since its elastic part was made.
    made: u32,
    age: u32,
    // Iterations that its age has cost so far, and the fewest that a step has taken with it.
    debt: u32,
    fewest: u32,
    last_size: f32,
    // Which of a step's dispatches comes next.
    turn: u32,
}

struct Plan {
    // Whether the cells' tangents are due, and whether the inverse is.
    stale: bool,
    refactor: bool,
}

// After a trial was taken. The caller must do what the plan says. The inverse is kept while the touches' stiffness
// stays within the share `drift`.
fn plan_upkeep(u: ptr<function, Upkeep>, s: Search, touch_stiffness: f32, drift: f32) -> Plan {
    let first = s.iteration == 1u;
    let slow = s.size > 0.5 * u.last_size && s.size > 4.0 * s.wanted;
    let failing = s.failures > 0u || u.age >= REFRESH_COST + 2u || (u.age >= 1u && s.cautious != 0u) || (u.age >= 2u && slow);
    // A guess can be far more strained than any solution, so an inverse that is due waits for the second iteration.
    let stale = select(failing || u.debt >= REFRESH_COST, u.made == 0u, first);
    // Contacts come and go much faster than the elastic stiffness changes.
    let now = vec2f(inputs.mass_weight, touch_stiffness);
    let then = vec2f(u.mass_weight, u.touch_stiffness);
    let refactor = stale || s.cautious != 0u || any(abs(now - then) > drift * min(now, then));
    u.age = select(select(u.age + 1u, 1u, first), 0u, stale);
    u.last_size = select(s.size, HUGE, first);
    if stale {
        u.made = 1u;
        u.debt = select(0u, REFRESH_COST, first);
        u.fewest = 0xffffffffu;
    }
    if refactor {
        u.mass_weight = now.x;
        u.touch_stiffness = now.y;
    }
    return Plan(stale, refactor);
}

// At the end of a step.
fn closed_upkeep(open: Upkeep, s: Search) -> Upkeep {
    var u = open;
    u.fewest = min(u.fewest, s.iteration);
    u.debt += select(REFRESH_COST, s.iteration - u.fewest, s.converged != 0u);
    return u;
}
