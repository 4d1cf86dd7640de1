#pragma once

#include <cstddef>
#include <vector>

namespace lossq::detail {

/// Anderson's acceleration of a fixed point `x = F(x)`; in one dimension, the secant method.
class Anderson {
public:
    void restart() { seen_ = 0; }

    /// Replaces `x` by the next guess, given `image = F(x)`. Errors count relative to `scale`.
    void advance(std::vector<double>& x, const std::vector<double>& image,
                 const std::vector<double>& scale);

private:
    struct Iterate {
        std::vector<double> residual, image;
    };

    static constexpr std::size_t depth = 8;

    std::vector<Iterate> iterates_, basis_;  // iterates_ holds the newest first
    std::size_t seen_ = 0;
};

}  // namespace lossq::detail
