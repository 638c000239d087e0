"""What releases up to 0.3.0 saved without naming it. Later ones save the names themselves."""

# By array, the fields of its records in release 0.3.0.
FIELDS = {
    "stations": "x_m y_m map_xy is_macro band site bandwidth_hz azimuth_deg hotspot_east_m "
    "hotspot_north_m max_power_w efficiency base_power_w sleep_share bias gain_at_1km "
    "path_loss_exponent min_user_distance_m nearby nearest_macro hotspot_weight cluster rank head "
    "overhead_w load_estimate last_tx_power_w last_load last_emission_w is_deep is_waking "
    "start_up_left demand_bps recent_demand_bps usual_demand_bps",
    "users": "present is_measured in_hotspot has_fixed_origin origin_x_m origin_y_m "
    "fixed_demand_bps x_m y_m waypoint_x_m waypoint_y_m hotspot home home_gain demand_bps "
    "background_w far_macro_gain far_small_gain random_state shadowing_key",
    "crowds": "start_s route key next_start_s random_state",
    "links": "station gain",
    "blocks": "demand_bps background_w far_macro_gain far_small_gain home_signal_w home user "
    "n_users",
    "block_links": "gain station",
    "last.stations": "is_head is_deep is_waking cluster load_estimate tx_power_w attraction load "
    "cluster_load power_w upsilon penalty switched bill",
    "last.users": "present home anchor server x_m y_m demand_bps signal_w floor_w rate_bps "
    "throughput_bps load dropped",
    "last.figures": "cost power_w load flows asleep dropped switches demand_bps kwh_per_day "
    "bits_per_joule under_target deep n_users energy_cost service_cost start_ups thrown_away",
    "meters": "slots awake_slots load peak_load users users_under_target throughput_bps "
    "carried_bps power_w",
    "relations": "cover sector neighbours neighbour_covers",
    "_traffic.sites": "chance stay_chance running_arrivals",
    "constants": "bandwidth_hz noise_w shadowing_db outside_macro_load association_load_exponent "
    "anchors_by_pilot full_interference energy_weight load_weight outage_penalty switch_cost "
    "reward load_estimate_exponent min_load_estimate_step macro_count first_controllable "
    "recluster_every_slots radius_m mean_demand_bps demand_spread hotspot_radius_m hotspot_shift "
    "slot_s start_hour mean_stay_s user_speed_mps pilot_share spectral_efficiency_factor "
    "max_spectral_efficiency min_spare_share power_scale_w target_rate_bps shortfall_penalty "
    "has_deep_sleep deep_sleep_share wake_slots regular_user_count crowd_places crowd_users "
    "crowd_stay_s crowd_ramp_s crowd_life_s crowd_rate_per_s",
}
FIELDS["tally.slot_figures"] = FIELDS["last.figures"]
LACKED_BY_0_2 = {
    "stations": "band site bandwidth_hz azimuth_deg hotspot_east_m hotspot_north_m is_waking",
    "last.users": "floor_w",
    "last.figures": "energy_cost service_cost start_ups thrown_away",
}

# By kind of observation, the entries that there were.
_COMMON = "size macro_load_estimate day_sine day_cosine until_reclustering x y cluster "
_REPORTED = ("awake", "load", "users", "traffic", "power", "peak_load", "under_target")
_GROUPS = ("", *(f"{group}_" for group in FIELDS["relations"].split()))
ENTRIES = {
    "ideal": _COMMON + "present is_macro awake tx_power load_estimate load guest_load home_demand "
    "home_dropped home_load fallback_load fallback_in_cluster fallback_on_macro "
    "fallback_load_estimate nearby_load_estimate nearby_awake deep start_up_left recent_demand "
    "usual_demand nearby_demand nearby_recent_demand nearby_surge nearby_waking cluster_load "
    "reach_demand reach_load reach_fallback_load reach_heaviest_load reach_fallback_busy "
    "reach_shortfall",
    "counters": _COMMON + "present is_macro band bandwidth base_power deep start_up_left tx_power "
    "uptime throughput " + " ".join(group + name for group in _GROUPS for name in _REPORTED),
}
