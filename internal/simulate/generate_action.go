package simulate

func names(step object, at place) object {
	return object{"saga": "${saga.id}", "path": at.prefix + step["name"].(string)}
}

// send returns the participant that it chose.
func (g *generator) send(step object, at place) string {
	to := pick(g.dice, "a", "a", "a", "b", "b", "legacy", "tram")
	step["send"], step["with"] = to+".Do", names(step, at)
	handler := object{"set": object{step["name"].(string): "${reply.token}"}}
	if step["on_reply"] = (object{"*": handler}); g.chance(0.2) {
		step["headers"], handler["outcome"] = object{plainReplies: "${saga.name}"}, "${reply.outcome}"
	}
	g.timeout(step)
	if step["timeout"] != nil && at.beforePivot && g.chance(0.3) {
		step["on_silence"] = pick(g.dice, "wait", "undo")
	}
	return to
}

func (g *generator) timeout(action object) {
	if g.chance(0.75) {
		action["timeout"] = pick(g.dice, "2s", "5s")
	}
}

func (g *generator) call(step object, at place) {
	with := names(step, at)
	for _, field := range []string{"few", "flags", "key", "other", "risky"} {
		with[field] = "${input." + field + "}"
	}
	if !at.beforePivot {
		with["risky"] = false
	}
	step["call"], step["with"] = pick(g.dice, g.callees...), with
}

// wait first asks a participant for the event, which may come before the reply.
func (g *generator) wait(block object, at place) {
	ask, wait := g.newStep(), g.newStep()
	wait["wait"], wait["match"] = "Heard", names(wait, at)
	wait["set"] = object{wait["name"].(string): "${event.path}"}
	g.timeout(wait)

	with := names(ask, at)
	with["event"] = names(wait, at)
	ask["send"], ask["with"] = "b.Ask", with
	if g.timeout(ask); at.beforePivot {
		ask["compensate"] = "none"
		if g.chance(0.3) {
			wait["compensate"] = g.compensation(wait, at, "a")
		}
	}
	block["steps"] = []object{ask, wait}
}

// undoFlag is the flag of the input on which some compensations depend.
const undoFlag = 3

func (g *generator) compensation(step object, at place, to string) object {
	with := names(step, at)
	undo := object{"with": with}
	// Only a step that never gives up on its reply may have an undo that needs it.
	if step["send"] != nil && (step["timeout"] == nil || step["on_silence"] == "wait") && g.chance(0.5) {
		with["token"] = "${data." + step["name"].(string) + "}"
	}
	if g.chance(0.1) {
		undo["when"] = "${input.flags[3]}"
	}
	if g.chance(0.15) {
		to = "b"
	}
	switch g.IntN(12) {
	case 0:
		undo["notify"] = to + ".Untell"
	case 1:
		undo["publish"] = "Told"
	case 2:
		undo["call"] = "mend"
	default:
		undo["send"] = to + ".Undo"
		g.timeout(undo)
	}
	return undo
}
