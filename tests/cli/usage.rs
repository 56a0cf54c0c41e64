//! Help, completions and wrong usage.

use crate::sandbox::Sandbox;

#[test]
fn wrong_usage_has_status_2() {
    let sandbox = Sandbox::new();
    for (arguments, words) in [
        ("", "Usage"),
        ("get map.bt2d 1", "<Y>"),
        ("get map.bt2d 1.5 2", "--geo"),
        ("get map.bt2d --geo nan 2", "two numbers"),
        ("get map.bt2d --goe 1 2", "--goe"),
        ("get map.bt2d 1 2 --points p.csv", "cannot be used"),
        ("get - --points -", "only one"),
        ("decode map.bt2d x.jpg", ".png"),
        ("decode map.bt2d x.png --window 1,2,3", "640,480"),
        ("stats map.bt2d --window 1,2,0,3", "at least 1"),
        ("encode map.pgm x.bt2d --bounds 10,0,-10,5", "west below east"),
        ("encode map.pgm x.bt2d --crs mercator", "EPSG"),
        ("encode map.pgm x.bt2d --page 0", "--page"),
        ("encode map.pgm other.png --force", "one input"),
        ("explain map.bt2d x.jpg", ".png"),
    ] {
        sandbox.fails(arguments, 2, words);
    }
}

#[test]
fn every_command_has_examples_completions_and_a_place_in_the_manual() {
    let sandbox = Sandbox::new();
    let (manual, script) = (sandbox.ok("man"), sandbox.ok("completions bash"));
    let help = sandbox.ok("--help");
    let commands = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<_> = commands.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"encode"), "{help}");
    for command in commands.into_iter().filter(|&command| command != "help") {
        assert!(sandbox.ok(&format!("{command} --help")).contains("Examples:"), "{command}");
        assert!(manual.contains(&format!(".SH \"BT2D {}\"", command.to_uppercase())), "{command}");
        assert!(script.contains(command), "{command}");
    }
}
