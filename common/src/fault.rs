//! The message for a formula that has no answer.

use inforce_engine::Fault;

/// Says where a fault arose, for which policy, and why. `whose` names the segment, variant and shock.
pub fn describe_fault(fault: &Fault, policy_id: &str, whose: &str) -> String {
    describe(fault, &format!("policy {policy_id}: "), whose)
}

/// The same for a fault in a fund's or a regime's own formulas, which have no policy.
pub fn describe_fund_fault(fault: &Fault, whose: &str) -> String {
    describe(fault, "", whose)
}

fn describe(fault: &Fault, policy: &str, whose: &str) -> String {
    let origin = &fault.origin;
    let quantity =
        if origin.quantity.is_empty() { String::new() } else { format!(", in `{}`", origin.quantity) };
    let mut text =
        format!("{}, line {}{quantity}: {policy}{}\n  where: {whose}", origin.file, origin.line, fault.cause);
    text.extend(fault.scenario.map(|scenario| format!(", scenario {}", scenario + 1)));
    text.extend(fault.step.map(|step| format!(", step {} (t = {step})", step + 1)));
    text.extend(fault.help.as_ref().map(|help| format!("\n  help: {help}")));
    text
}
