//! The paper's studies, as `examples/paper` runs them but with fewer realisations.

#[path = "../../examples/paper/contest.rs"]
mod contest;
#[path = "../../examples/paper/lab.rs"]
mod lab;
#[path = "../../examples/paper/studies.rs"]
mod studies;

#[test]
fn every_claim_holds_and_is_drawn() {
    let mut failed = Vec::new();
    for study in studies::ALL {
        let study = study(studies::Effort { share: 0.01 });
        let name = format!("Fig. {}, {}", study.figure, study.title);
        let svg = study.drawing.svg();
        assert!(svg.contains("Gain (dBi)") && !svg.contains("NaN"), "{name}");
        assert!(!study.claims.is_empty(), "{name}");
        let failures = study.claims.into_iter().filter(|claim| !claim.holds);
        failed.extend(failures.map(|claim| format!("{name}: {}", claim.words)));
    }
    assert!(failed.is_empty(), "{failed:#?}");
}
