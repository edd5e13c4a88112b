"""The sentences, by a message's type. The first row that fits it is used: see `Wording`.

{a} is the sender and {b} the receiver. Other fields in lower case are those of the message's
body, and those in capitals come from `Narrator._facts`.
"""

from dcte.views.narration.sentence import Wording, is_empty, is_filled

# Endings that several rows share.
_FILTERING = (
    Wording("; on the way it filtered out {FILTERED:count tuple} that could not beat {K:cost}"),
    Wording("; it leaves out {LEFT_OUT:count tuple}, forbidden or too costly", LEFT_OUT=is_filled),
)
_PRUNING = Wording("; it filtered out {PRUNED:count tuple} and had no room for {NO_ROOM:number}")
_GOING_ON = (
    Wording(", so it is optimal", BOUNDS_MEET=True),
    Wording(", so they go on", next=is_filled),
)
_NEXT_ORDER = (
    Wording(", and that they will try another", again=True),
    Wording(", and that they will build the tree from the best"),
)
_PENALISING = Wording(
    "; as it is stuck, it also penalises {marked_by:size constraint} that they share",
    marked_by=is_filled,
)
_SPAN = (
    Wording(" at least {lower_bound:cost}", upper_bound=None),
    Wording(" exactly {lower_bound:cost}", BOUNDS_MEET=True),
    Wording(" from {lower_bound:cost} to {upper_bound:cost}"),
)
_TO_BEAT = (
    Wording(", for {b} to extend", upper_bound=None),
    Wording(" and so may yet beat {upper_bound:cost}"),
)

FORMATION: dict[str, list[Wording]] = {
    # What separate parties settle first, and the simulator tells its agents for free.
    "AGREE": [
        Wording("{a} greets {b}, so that they can check that their options agree", stage="hello"),
        Wording("{a} and {b} settle the numbers by which variables travel", stage="numbers"),
        Wording(
            "{a} tells {b} the range of its costs, to settle one scale for all", stage="ranges"
        ),
        Wording("{a} tells {b} the most that its costs can sum to, on that scale", stage="totals"),
        Wording(
            "{a} tells {b} that none of its constraints has a variable of {b}",
            stage="scopes",
            scopes=is_empty,
        ),
        Wording(
            "{a} tells {b} the variables of its {scopes:size constraint} on {b}'s variables",
            stage="scopes",
        ),
        Wording(
            "{a} tells {b} that {b} uses none of its variables", stage="scopes", variables=is_empty
        ),
        Wording("{a} tells {b} which parties use {variables:names}", stage="scopes"),
    ],
    # A spanning tree, its root, and running intersection.
    "ELECT": [
        Wording(
            "{a} tells {b} that the root, which was chosen beforehand, is on its side", lowest=None
        ),
        Wording(
            "{a} tells {b} that {lowest} comes first among the agents on its side, to elect a root"
        ),
    ],
    "BEST": [
        Wording(
            "{a} tells {b} that no link on its side leads to another part of the tree", link=None
        ),
        Wording(
            "{a} tells {b} that the best link from its side to another part of the tree is "
            "{link:link}, whose ends share {weight:count variable}"
        ),
    ],
    "JOIN": [
        Wording(
            "{a} takes its link to {b} into the tree, as the best way out of its part", chosen=True
        ),
        Wording(
            "{a} tells {b} that its part of the tree did not choose their link this time",
            chosen=False,
        ),
    ],
    "FRAGMENT": [
        Wording(
            "{a} tells {b} that {leader} leads its part of the tree, so {b} knows if they are "
            "joined yet"
        )
    ],
    "HOP": [
        Wording(
            "{a} offers {b} a path to the root ({distance:count hop}), as each wants the shortest",
            step="offer",
        ),
        Wording(
            "{a} answers {b}'s offer, so that the root can tell when the paths have settled",
            step="ack",
        ),
        Wording("{a} tells {b} that the paths to the root have settled", step="done"),
    ],
    "COUNT": [
        Wording(
            "{a} tells {b} that its branch has {agents:count agent}, so the root can tell when "
            "all have joined"
        )
    ],
    "VARS": [
        Wording(
            "{a} tells its parent {b} that its branch shares no variable with the rest",
            holders=is_empty,
        ),
        Wording(
            "{a} tells its parent {b} that its branch shares {holders:names} with the rest, so "
            "{b} must carry that"
        ),
    ],
    "START": [
        Wording("{a} tells its child {b} to start; they share no variable", separator=is_empty),
        Wording(
            "{a} tells its child {b} to start, and that tables between them are on "
            "{separator:names}"
        ),
    ],
    # A pseudo-tree, by depth-first search.
    "DEGREE": [
        Wording(
            "{a} tells {b} that it has {neighbours:count neighbour}, as the search visits the "
            "best connected first"
        )
    ],
    "CENSUS": [
        Wording(
            "{a} tells {b} that its side has {agents:count agent}, of which {best} is best "
            "connected, to elect a root"
        )
    ],
    "ROOT": [
        Wording(
            "{a} tells {b} that {root} is the root, and that the search of their part starts at "
            "{first}"
        )
    ],
    "VISIT": [
        Wording(
            "{a}, at depth {depth}, hands {b} the search's token; if {b} has no place yet, it "
            "hangs from {a}"
        )
    ],
    "LINEAGE": [
        Wording("{a} tells its child {b} that it depends on no variable above it", owners=is_empty),
        Wording(
            "{a} tells its child {b} which agents above it own {owners:names}, on which its "
            "branch depends"
        ),
    ],
    # Min-fill, which takes the variables out one at a time.
    "BORDER": [
        Wording(
            "{a} tells {b}, who owns some of them, that its constraints tie {owners:names} together"
        )
    ],
    "QUEUE": [
        Wording("{a} tells {b} that its branch has no variable to put in order", fills=is_empty),
        Wording(
            "{a} proposes {fills:names} to {b} as the first to take out, as that adds the fewest "
            "new links"
        ),
    ],
    "TURN": [
        Wording(
            "{a} hands the token to {b}: this order of the variables is ready to be judged",
            fills=is_empty,
        ),
        Wording(
            "{a} hands the token to {b}, whose variable adds the fewest new links; "
            "{left:count variable} to go",
            fills=is_filled,
        ),
    ],
    "CLIQUE": [
        Wording(
            "{a} takes {eliminated} out of the graph, and tells {b} that this ties its neighbours "
            "({owners:names}) together"
        )
    ],
    "FILL": [
        Wording(
            "{a} tells {b} how many new links its {fills:size variable} would now add, so the "
            "next can be chosen"
        )
    ],
    "VERDICT": [
        Wording("{a} tells {b} that this order is the best so far", *_NEXT_ORDER, best=True),
        Wording("{a} tells {b} that this order is not the best so far", *_NEXT_ORDER, best=False),
    ],
    "SEATING": [
        Wording(
            "{a} tells {b} that the chosen order makes it the root, with {children:count agent} "
            "directly below it",
            parent=None,
        ),
        Wording(
            "{a} tells {b} that the chosen order makes it a child of {parent}, with "
            "{children:count agent} directly below it"
        ),
    ],
    "TOPS": [
        Wording(
            "{a} tells {b} that the order left {subtrees:names} with no parent, so that a root "
            "can be chosen"
        )
    ],
    # The gathered tree.
    "SCOPES": [
        Wording(
            "{a} tells {b} that it shares no variable, for {b} to plan the tree", shared=is_empty
        ),
        Wording(
            "{a} tells {b} that it shares {shared:names}, and no cost, for {b} to plan the tree"
        ),
    ],
    "SEAT": [
        Wording(
            "{a} tells {b} that it is the root, with {children:size agent} directly below it",
            parent=None,
        ),
        Wording(
            "{a} tells {b} that it is a child of {parent}, with {children:size agent} directly "
            "below it"
        ),
    ],
}

SOLVING: dict[str, list[Wording]] = {
    # Tables along a tree: `auto`'s stages, and then the papers' algorithms.
    "CF": [
        Wording(
            "{a} and {b} even out the costs on {SCOPE}: totals stay the same, but bounds rise",
            stage="shift",
        ),
        Wording(
            "{a} tells its parent {b} that it has no new costs to report for its branch",
            stage="bounds",
            TABLES=is_empty,
        ),
        Wording(
            "{a} tells its parent {b} exactly what its branch will cost for each choice of {SCOPE}",
            *_FILTERING,
            stage="bounds",
            exact=True,
        ),
        Wording(
            "{a} tells its parent {b} at least what its branch will cost for each choice of "
            "{SCOPE}",
            *_FILTERING,
            stage="bounds",
            exact=False,
        ),
        Wording(
            "{a} asks {b} what its branch really costs for the most promising "
            "{TUPLES:count choice} of {SCOPE}",
            _PRUNING,
            stage="probe",
        ),
        Wording(
            "{a} answers {b} that none of the choices came through its branch",
            _PRUNING,
            stage="answer",
            TUPLES=0,
        ),
        Wording(
            "{a} answers {b} with its branch's cost for the {TUPLES:count choice} that came "
            "through",
            _PRUNING,
            stage="answer",
        ),
        Wording(
            "{a} tells its parent {b} of {nogoods:count forbidden tuple} by which values above "
            "can restrict its branch",
            stage="nogoods",
        ),
        Wording(
            "{a} asks {b} to price {TUPLES:count case}: choices above that forbid the same below "
            "count as one",
            stage="states",
        ),
        Wording(
            "{a} answers {b} with its branch's least cost in {TUPLES:count case}",
            stage="prices",
            exact=True,
        ),
        Wording(
            "{a} answers {b} with its branch's best cost that it had room to find in "
            "{TUPLES:count case}",
            stage="prices",
            exact=False,
        ),
        Wording(
            "{a} tells its parent {b} that the change leaves its last table as it was",
            stage="patch",
            TABLES=is_empty,
            usual_rise=0,
        ),
        Wording(
            "{a} tells its parent {b} that every cost in its last table changes by "
            "{usual_rise:cost}",
            stage="patch",
            TABLES=is_empty,
        ),
        Wording(
            "{a} tells its parent {b} only how its last table has changed: for "
            "{TUPLES:count choice} of {SCOPE}",
            Wording(", while the other costs stay", usual_rise=0),
            Wording(" in their own way, and by {usual_rise:cost} for the others"),
            stage="patch",
        ),
        Wording(
            "{a} tells its child {b} the best total found with each of {TUPLES:count choice} of "
            "{SCOPE}, so that {b} can price its own values",
            stage="marginals",
        ),
        Wording(
            "{a} has no costs on its side to report, and tells {b} so, since {b} waits for it",
            TABLES=is_empty,
        ),
        Wording(
            "{a} sends {b} an empty table: nothing on its side is both allowed and below the bound",
            *_FILTERING,
            EMPTY=True,
        ),
        Wording(
            "{a} sums the costs on its side in small groups, and sends {TABLES:size table} on "
            "{SCOPE} to {b}: the least that this side can cost",
            *_FILTERING,
            SENDS="bounds",
        ),
        Wording(
            "{a} sums the costs on its side, and sends {b} the least total for each choice of "
            "{SCOPE}",
            *_FILTERING,
            SENDS="exact",
        ),
        Wording(
            "{a} sends {TABLES:size table} on {SCOPE} to {b}, so that {b} can allow for the costs "
            "on {a}'s side",
            *_FILTERING,
        ),
    ],
    "SS": [
        Wording("{a} has no values to pass on, and tells {b} to go ahead", values=is_empty),
        Wording("{a} has chosen {values:values}, and tells {b}, whose values must agree"),
    ],
    "UB": [
        # In `auto`'s iterations on a question, the bounds are on the solutions not yet found.
        Wording(
            "{a} tells its child {b} that no further iteration on this question follows",
            ANSWERING=True,
            next=None,
        ),
        Wording(
            "{a} tells its child {b} that no solution below {lower_bound:cost} was missed",
            Wording(", but others may have been, so they go on", cost=None),
            Wording(", but any below {cost:cost} is wanted, so they go on"),
            ANSWERING=True,
        ),
        Wording(
            "{a} tells its parent {b} that its branch's values cost {cost:cost}, and that no "
            "solution costs less than {lower_bound:cost}",
            UPWARD=True,
        ),
        Wording(
            "{a} passes {b} a cost of {cost:cost} and a lower bound of {lower_bound:cost}",
            UPWARD=None,
        ),
        Wording(
            "{a} tells its child {b} that no solution is known, and the lower bound is "
            "{lower_bound:cost}",
            *_GOING_ON,
            cost=None,
        ),
        Wording(
            "{a} tells its child {b} that a solution costs {cost:cost}, and that none costs less "
            "than {lower_bound:cost}",
            *_GOING_ON,
        ),
    ],
    # After a change.
    "TOUCHED": [
        Wording(
            "{a} tells its parent {b} that the change has touched its branch, so {b} must wait "
            "for its new costs"
        )
    ],
    "OUTGROWN": [
        Wording(
            "{a} tells {b} that the change has made an agent's exact tables too large, so they "
            "solve afresh"
        )
    ],
    # The next best solutions, and each value's best total.
    "LIST": [
        Wording(
            "{a} tells its child {b} that no partial solution is cheap enough to complete",
            stage="leads",
            TUPLES=0,
        ),
        Wording(
            "{a} asks its child {b} for the cheapest ways to complete {TUPLES:count choice} of "
            "{SCOPE}, which the best partial solutions have",
            stage="leads",
        ),
        Wording(
            "{a} tells its parent {b} that, beyond the best for each choice, its branch has no "
            "way cheap enough to be listed",
            stage="offers",
            offers=0,
        ),
        Wording(
            "{a} offers its parent {b} {offers:count further way} to complete those choices, "
            "each with what it costs above the best",
            stage="offers",
        ),
        Wording(
            "{a} tells its child {b} that there is no solution to list",
            stage="listing",
            solutions=0,
        ),
        Wording(
            "{a} tells its child {b} which way its branch takes in the "
            "{solutions:count listed solution}, where the best costs {best:cost}",
            stage="listing",
        ),
    ],
    "ASK": [
        Wording(
            "{a} tells {b} that one exact pass would be too large, so they first find the best "
            "solution",
            next=None,
        ),
        Wording(
            "{a} tells {b} to start an iteration that lists solutions or prices each value",
            next=is_filled,
        ),
    ],
    "SOLVED": [
        Wording("{a} tells {b} that they have found no solution", cost=None),
        Wording(
            "{a} tells {b} that the best solution found costs {cost:cost}, before they turn to "
            "the alternatives"
        ),
    ],
    # `auto`'s schedule.
    "SIZE": [
        Wording(
            "{a} tells {b} that exact tables in its branch would hold {total:count tuple}, so the "
            "root can plan"
        )
    ],
    "EASY": [
        Wording("{a} tells {b} that exact tables are small enough, so one pass will do", easy=True),
        Wording(
            "{a} tells {b} that exact tables would be large, so they start with smaller ones",
            easy=False,
        ),
    ],
    "AUDIT": [
        Wording("{a} asks {b} how much its branch has sent, to keep within the limit on bytes")
    ],
    "AUDITED": [
        Wording(
            "{a} tells {b} that its branch has sent {spent:bytes}, to keep within the limit on "
            "bytes"
        )
    ],
    # `auto`'s search. A walker is one of the trial solutions that are improved side by side.
    "REPAIR": [
        Wording(
            "{a} tells {b} that it knows none of the best values that they share", held=is_empty
        ),
        Wording("{a} tells {b} that the best solution has {held:values}, before they repair it"),
        Wording("{a} tells {b} that this repair holds all that they share", free=is_empty),
        Wording("{a} tells {b} that this repair may change {free:names}"),
        Wording("{a} tells {b} that the repair found nothing better", cost=None),
        Wording("{a} tells {b} that the repair found a better solution, at {cost:cost}"),
    ],
    "BELIEF": [
        Wording(
            "{a} tells {b} that it still leans to {values:values}, as much as before", changed=0
        ),
        Wording(
            "{a} tells {b} that it leans to {values:values}, with new estimates for "
            "{changed:count value}"
        ),
    ],
    "QUOTE": [
        Wording("{a} tells {b} what {quoted_values:count value} would cost its own constraints"),
    ],
    "SEARCH": [
        Wording("{a} tells {b} how large the search is: {searched:count variable}"),
        Wording(
            "{a} tells {b} what its rules would cost with each value of {flips_of:names}, if "
            "nothing else in the best solution moved"
        ),
        Wording("{a} tells {b} to exchange beliefs for {rounds:count round}"),
        Wording("{a} tells {b} what each round's values cost in its branch", round_costs=list),
        Wording("{a} tells {b} that round {best_round} had the best values, at {its_cost:cost}"),
        Wording(
            "{a} passes {b} the cost of a trial solution so far ({cost:cost}), to keep the best one"
        ),
        Wording(
            "{a} tells {b} what a step of search takes in its branch, so the root can plan",
            look_ups=int,
        ),
        Wording(
            "{a} tells {b} to start {walkers:count trial solution} from the best so far",
            from_best=True,
        ),
        Wording("{a} tells {b} to start {walkers:count trial solution} at random", from_best=False),
        Wording(
            "{a} tells {b} to copy the better trial solutions, then vary them for "
            "{sweeps:count round}"
        ),
        Wording(
            "{a} tells {b} what each trial solution costs in its branch, to rank them",
            costs_above_least=list,
        ),
        Wording("{a} asks {b} for trial solution {walker}'s exact cost: it may be the best"),
        Wording(
            "{a} tells {b} that the search pauses, so that they can work on a proof", share=object
        ),
        Wording(
            "{a} asks {b} how much its branch has sent, to keep within the limit on bytes",
            BODY=is_empty,
        ),
        Wording("{a} tells {b} that they now search for better solutions", task="search"),
        Wording("{a} tells {b} that they now work on prices, for a bound", task="prices"),
        Wording("{a} tells {b} that they now probe the variables in a line", task="probe"),
        Wording("{a} tells {b} that no more prices or probes follow", task="end"),
    ],
    # `auto`'s prices, and its probe along a line.
    "PRICE": [
        Wording("{a} tells {b} {prices:count price} for using the constraints that {a} holds"),
        Wording("{a} tells {b} how much it would use at each of {demands:count price}"),
        Wording("{a} passes {b} its branch's share of the bound at these prices", stage="share"),
        Wording("{a} tells {b} that, by these prices, none costs less than {lower_bound:cost}"),
    ],
    "LINE": [
        Wording(
            "{a} tells {b} that it knows of no full list of solutions", stage="threshold", cost=None
        ),
        Wording(
            "{a} tells {b} that the list is full, so only solutions below {cost:cost} are wanted",
            stage="threshold",
        ),
        Wording(
            "{a} hands {b} back the best {solutions:count way} to finish its partial solutions",
            stage="endings",
        ),
        Wording(
            "{a} tells {b} which way its stretch of the line ends in the "
            "{solutions:count listed solution}",
            stage="listing",
        ),
        Wording(
            "{a} tells {b} the least that it takes to finish each of "
            "{rows:count partial solution}, so that {b} can price its own values",
            stage="marginals",
        ),
        Wording("{a} describes {variables:count variable} to {b}, for the root to put in a line"),
        Wording("{a} tells {b} which stretches of the line belong to its branch", stage="order"),
        Wording("{a} tells {b} the least still to pay under {constraints:count constraint}"),
        Wording("{a} hands {b} {rows:count partial solution} to extend"),
        Wording("{a} passes {b} what the probe has found, and what it took", stage="answer"),
        Wording("{a} tells {b} which of its partial solutions led to the best", stage="trace"),
    ],
    # Values: `auto`'s, ADOPT's and the local algorithms'.
    "VALUE": [
        Wording(
            "{a} hands {b} the running totals of {rules:count rule} in each of "
            "{walkers:count trial solution}, so that {b} can vary its own values"
        ),
        Wording("{a} hands {b} the running totals of {rules:count rule}, so that {b} can choose"),
        Wording(
            "{a} tells {b} its values in each of {walkers:count trial solution} ({values:values} "
            "in the first), so that {b} can vary its own"
        ),
        Wording(
            "{a} tries {values:given}, and tells its child {b} to give a value up once it costs "
            "{threshold:cost}"
        ),
        Wording("{a} tells {b} that its values have not changed", values=is_empty),
        Wording(
            "{a} tells {b} that it has {values:values}, so that {b} can weigh its own values "
            "against that",
            _PENALISING,
        ),
    ],
    # The algorithms that prove an optimum by trying values.
    "ESTIMATE": [
        Wording(
            "{a} tells {b} the least that its branch costs for each choice of {SCOPE}, as a guide"
        )
    ],
    "COST": [
        Wording(
            "{a} tells its parent {b} that, given {values:given}, its branch's least cost is",
            *_SPAN,
            lower_bound=object,
            upper_bound=object,
        )
    ],
    "TERMINATE": [
        Wording(
            "{a} tells {b} that the search is over, so it keeps its best values", BODY=is_empty
        ),
        Wording("{a} tells {b} to stop, as the problem has no solution", optimum=None),
        Wording(
            "{a} has settled on {values:given}, and tells {b} to stop once its branch costs "
            "{optimum:cost}"
        ),
    ],
    "LINEUP": [
        Wording(
            "{a} tells {b} that its branch comes last, as agents choose one after another",
            next=None,
        ),
        Wording(
            "{a} tells {b} that {next} comes after its branch, as agents choose one after another"
        ),
    ],
    "PATH": [
        Wording(
            "{a} passes {b} the values so far ({values:given}), which will cost at least "
            "{lower_bound:cost}",
            *_TO_BEAT,
            upper_bound=object,
        )
    ],
    "BACKTRACK": [
        Wording(
            "{a} asks {b} to try its next value, as nothing more on this path is allowed",
            upper_bound=None,
        ),
        Wording(
            "{a} asks {b} to try its next value, as nothing more on this path can beat "
            "{upper_bound:cost}"
        ),
    ],
    "GREEDY": [
        Wording("{a} tells {b} to fit its values to {values:given}, for a quick first solution")
    ],
    "CUT": [
        Wording(
            "{a} asks {b} for its table with {values:given} fixed, as the whole table would be "
            "too large"
        )
    ],
    # The algorithms that improve their values round by round.
    "GAIN": [
        Wording(
            "{a} tells {b} that it has nothing to gain, so it is not in {b}'s way", gains=is_empty
        ),
        Wording(
            "{a} tells {b} that {gains:gains}: among neighbours, only the greatest gain may move"
        ),
    ],
    "OFFER": [
        Wording(
            "{a} tells {b} that it offers no joint move this round, so {b} need not wait",
            offers=is_empty,
        ),
        Wording(
            "{a} offers {b} to change {offers:offers} together, which may gain what neither can "
            "alone"
        ),
    ],
    "REPLY": [
        Wording(
            "{a} declines {b}'s offer, as it made one itself or can do as well without it",
            gains=is_empty,
        ),
        Wording(
            "{a} accepts {b}'s offer as its best move, and asks it to take {values:values}",
            gains=is_filled,
        ),
    ],
    "GO": [
        Wording(
            "{a} calls off its joint move with {b}, as another neighbour's move comes first",
            variables=is_empty,
        ),
        Wording(
            "{a} tells {b} that their joint move beats its other neighbours', so it is ready",
            variables=is_filled,
        ),
    ],
    "Q": [
        Wording(
            "{a} tells {b} what each value of {costs:keys} costs elsewhere, for the constraints "
            "that {b} runs"
        )
    ],
    "R": [
        Wording(
            "{a} tells {b} the least that each value of {costs:keys} costs on its side, so {b} "
            "can choose"
        )
    ],
    "BESTROUND": [
        Wording(
            "{a} tells {b} when its values changed, so that {b} can price each round", changes=dict
        ),
        Wording(
            "{a} tells {b} what its branch cost in each round, to find the best round",
            cost_from_round=dict,
        ),
        Wording("{a} puts {candidate} forward to {b}, as the agent to add up each round's cost"),
        Wording(
            "{a} votes for {b}'s candidate for the agent that adds up each round's cost", yes=True
        ),
        Wording(
            "{a} votes against {b}'s candidate for the agent that adds up each round's cost",
            yes=False,
        ),
        Wording("{a} tells {b} that round {round} was the best, so all keep their values from it"),
    ],
    # Separate parties, which have no observer to add up their costs or to see them end.
    "TALLY": [
        Wording(
            "{a} tells its parent {b} that a solution's values are not allowed in its branch",
            stage="share",
            cost=None,
        ),
        Wording(
            "{a} tells its parent {b} that a solution costs {cost:cost} in its branch, so the "
            "root can add up the total",
            stage="share",
        ),
        Wording(
            "{a} tells {b} that no solution is known so far, and the lower bound is "
            "{lower_bound:cost}",
            stage="standing",
            cost=None,
        ),
        Wording(
            "{a} tells {b} that the best solution so far costs {cost:cost}, and that none costs "
            "less than {lower_bound:cost}",
            stage="standing",
        ),
    ],
    "FAREWELL": [
        Wording("{a} tells {b} that it has finished, and leaves the run", reason=None),
        Wording("{a} tells {b} that it leaves the run ({reason})"),
    ],
    # Reliable delivery, and restarting after a crash.
    "ACK": [
        Wording(
            "{a} gives {b} a receipt (number {number}), so that {b} need not send the same again"
        )
    ],
    "ORDER": [
        Wording(
            "{a} leaves {entries:count note} with {b} on the order of its messages, to redo them "
            "if it crashes"
        )
    ],
    "RESTART": [
        Wording("{a} has restarted (after crash {life}), and asks {b} for all its messages again")
    ],
    "STATE": [
        Wording(
            "{a} tells the restarted {b} that it has had {received:count message} from it, so {b} "
            "need not repeat any"
        )
    ],
}
