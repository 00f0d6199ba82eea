//! Turns merged results into RSA, duration and CFOG, as tables and reports.
