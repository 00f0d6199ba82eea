//! The library's products, each against a closed form or an identity.

mod case;
mod disability_income;
mod guaranteed_annuity;
mod indexed_annuity;
mod joint_lives;
mod later_stresses;
mod new_business;
mod reinsurance;
mod select_tables;
mod variable_annuity;
