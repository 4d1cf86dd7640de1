#include <lossq/result.hpp>

namespace lossq {

const std::vector<Result::Array>& Result::arrays() {
    static const std::vector<Array> all = {
        {"time", &Result::time, Layout::times},
        {"blocking", &Result::blocking, Layout::times_by_columns},
        {"busy", &Result::busy, Layout::times_by_columns},
        {"arrival_rate", &Result::arrival_rate, Layout::times_by_columns},
        {"loss_rate", &Result::loss_rate, Layout::times_by_columns},
        {"departure_rate", &Result::departure_rate, Layout::times_by_columns},
        {"present", &Result::present, Layout::times_by_columns},
        {"blocking_stderr", &Result::blocking_stderr, Layout::times_by_columns},
        {"busy_stderr", &Result::busy_stderr, Layout::times_by_columns},
        {"pool_busy", &Result::pool_busy, Layout::times_by_pools},
        {"offered", &Result::offered, Layout::columns},
        {"lost", &Result::lost, Layout::columns},
        {"lost_share", &Result::lost_share, Layout::columns},
        {"utilisation", &Result::utilisation, Layout::columns},
        {"peak_blocking", &Result::peak_blocking, Layout::columns},
        {"peak_time", &Result::peak_time, Layout::columns},
        {"lost_share_stderr", &Result::lost_share_stderr, Layout::columns},
        {"turned_away", &Result::turned_away, Layout::single},
        {"turned_away_stderr", &Result::turned_away_stderr, Layout::single},
        {"delayed", &Result::delayed, Layout::times_by_columns},
        {"abandoning", &Result::abandoning, Layout::times_by_columns},
        {"wait", &Result::wait, Layout::times_by_columns},
        {"served_within", &Result::served_within, Layout::times_by_columns},
        {"queue", &Result::queue, Layout::times_by_columns},
        {"delayed_share", &Result::delayed_share, Layout::columns},
        {"abandoned_share", &Result::abandoned_share, Layout::columns},
        {"mean_wait", &Result::mean_wait, Layout::columns},
        {"service_level", &Result::service_level, Layout::columns},
        {"delayed_share_stderr", &Result::delayed_share_stderr, Layout::columns},
        {"abandoned_share_stderr", &Result::abandoned_share_stderr, Layout::columns},
        {"mean_wait_stderr", &Result::mean_wait_stderr, Layout::columns},
        {"service_level_stderr", &Result::service_level_stderr, Layout::columns},
    };
    return all;
}

}  // namespace lossq
