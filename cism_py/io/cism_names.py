"""The names in CISM 2.1's files, by which a variable that is not built is told from a misspelt one."""


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


ALWAYS_WRITTEN = _names("time internal_time tstep_count mapping x0 y0 x1 y1 level staglevel stagwbndlevel lithoz")
RESTART_WORDS = _names("restart hot")
CISM_INPUTS = _names("""
    cell_area relx load soft beta unstagbeta tauf btractx btracty btract btractx_extend btracty_extend
    bmlt_float_external bmlt_float_anomaly taudx taudy thk calving_mask damage thkmask usurf topg smb acab
    acab_anomaly no_advance_mask overwrite_acab_mask bheatflx bfricflx bwat effecpress C_space_factor artm uvel vvel
    uvel_2d vvel_2d uvel_2d_extend vvel_2d_extend kinbcmask divu tau_eigen1 tau_eigen2 wvel wgrd waterfrac flwa
    flwastag efvs temp tempstag tempunstag litho_temp ice_age dissip dissipstag
""")
CISM_VARIABLES = CISM_INPUTS | _names("""
    eus uflx vflx diffu btrc beta_internal usfc vsfc wsfc ubas vbas wbas bmlt_float taux tauy tau_c stagthk
    calving_thck calving_rate calving_lateral area_factor iarea iareag iareaf ivol imass imass_above_flotation
    total_smb_flux total_bmb_flux total_calving_flux lsurf ice_mask ice_mask_stag floating_mask grounded_mask
    acab_corrected acab_applied bmlt bmlt_ground bmlt_applied bwatflx btemp dusrfdtm dthckdtm dthck_dt uvel_extend
    vvel_extend uvel_mean vvel_mean resid_u resid_v rhs_u rhs_v dynbcmask velnorm eps_eff eps_xz eps_yz eps_xx
    eps_yy eps_xy tau_eff tau_xz tau_yz tau_xx tau_yy tau_xy tau_eff_calving enthalpy bpmp f_ground sfc_mbal_flux
    basal_mbal_flux calving_flux gl_flux gl_flux_east gl_flux_north total_gl_flux rho_ice rho_seawater gravity
    seconds_per_year ice_specific_heat ice_thermal_conductivity adv_cfl_dt diff_cfl_dt
""")
COUPLER_VARIABLES = _names("""
    outmask inmask arng prcp ablt global_orog local_orog snowd siced rofi_tavg rofl_tavg hflx_tavg instant_snowd
    instant_siced instant_acab instant_ablt instant_prcp instant_artm instant_xwind instant_ywind instant_humidity
    instant_swdown instant_lwdown instant_psurf
""")
