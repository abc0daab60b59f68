// The axes in which a solver works.

#import lib/algebra

// The rotation from those axes to the world's.
var<private> frame: vec4f = NO_TURN;
