// The search of a body in full order, for the kernels of one workgroup that steer it.

#import lib/workgroup
#import solver/nodal/records

@bind var<storage, read_write> state: NodalState;
var<workgroup> stored: Search;

fn load_search() -> Search {
    if lane == 0u {
        stored = state.search;
    }
    return workgroupUniformLoad(&stored);
}

fn store_search(s: Search) {
    if lane == 0u {
        state.search = s;
    }
}
