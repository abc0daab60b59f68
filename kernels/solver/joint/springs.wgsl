// The pairs that act, as `blocks` has written them; see `links`.

#import lib/algebra
#import solver/joint/links

@records spring_heads: SpringHead;
@records spring_links: SpringLink;
@records springs: Spring;

fn hessian_of(spring: Spring) -> mat3x3f {
    return symmetric(spring.hessian[0], spring.hessian[1]);
}
