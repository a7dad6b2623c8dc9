% Grows each world W from its seed triples by what the input shapes require, and reads claims off the output.
%
% Every valid graph that contains the seed has an answer set whose world maps into it, triple for triple. No rule asks
% that a triple be absent or that two unnamed nodes differ, so what all answer sets show is true of that graph.
% Role 1 is rdf:type, and -R is the inverse of R. tbox.py writes the concepts, and reasoner.py defines out/4.

#program grow.

% Most triples are types, which are turned round only if something may follow them backwards.
step(W,Y,-R,X) :- step(W,X,R,Y), R != 1.
step(W,A,-1,X) :- types_backwards, step(W,X,1,A).
types_backwards :- all(_,-1,_).
types_backwards :- target_role(-1,_).
types_backwards :- is_node(_,_).
instance(W,X,A) :- step(W,X,1,A).
step(W,X,1,A) :- instance(W,X,A), flat.

holds(W,X,C) :- target_node(X,C), world(W).
holds(W,X,C) :- target_class(A,C), instance(W,X,A), not ignores(W,C).
holds(W,X,C) :- target_role(R,C), step(W,X,R,_), not ignores(W,C).

% A concept that only hands on its parts is skipped, once for all nodes.
relay(C) :- part(C,_), not kind(C,_).
leads(C,D) :- part(C,D).
leads(C,E) :- leads(C,D), relay(D), part(D,E).
entails(C,D) :- leads(C,D), not relay(D).
holds(W,X,D) :- holds(W,X,C), entails(C,D).
1 { chosen(W,X,C,D) : option(C,D) } 1 :- holds(W,X,C), option(C,_).
holds(W,X,D) :- chosen(W,X,_,D).
holds(W,Y,D) :- holds(W,X,C), all(C,R,D), step(W,X,R,Y).
instance(W,X,A) :- holds(W,X,C), class(C,A).
step(W,X,R,Y) :- holds(W,X,C), value(C,R,Y).
step(W,X,S,Y) :- holds(W,X,C), within(C,R,S), step(W,X,R,Y).

% A value that must exist gets a new node, down to a depth.
level(X,0) :- constant(X,_).
made(W,X,C,N+1) :- holds(W,X,C), some(C,_,_), level(X,N), N < depth.
level(new(X,C),N) :- made(_,X,C,N).
step(W,X,R,new(X,C)) :- made(W,X,C,_), some(C,R,_).
holds(W,new(X,C),D) :- made(W,X,C,_), some(C,_,D).

% A node that must be a named one hands all it has to that one, and is judged there. Two names are two nodes.
same(W,X,Y) :- holds(W,X,C), is_node(C,Y), X != Y.
holds(W,X,C) :- is_node(C,X), world(W).
holds(W,Y,C) :- same(W,X,Y), holds(W,X,C).
step(W,Y,R,Z) :- same(W,X,Y), step(W,X,R,Z).
term(W,Y,K) :- same(W,X,Y), term(W,X,K).

term(W,X,K) :- constant(X,K), world(W).
term(W,X,K) :- holds(W,X,C), kind(C,K).
term(W,X,resource) :- step(W,X,R,_), R > 1.
term(W,X,resource) :- instance(W,X,_).

clash(W) :- holds(W,_,C), impossible(C).
clash(W) :- holds(W,X,C), not_class(C,A), instance(W,X,A).
clash(W) :- holds(W,X,C), not_node(C,X).
clash(W) :- holds(W,X,C), contrary(C,D), holds(W,X,D).
clash(W) :- holds(W,X,C), closed(C), step(W,X,R,_), R > 0, not allowed(C,R).
clash(W) :- same(W,X,Y), constant(X,_).
clash(W) :- term(W,X,literal), term(W,X,resource).

#program read.

% A claim is about the output's triples, or about the term, which is the same on both sides.
meets(W,X,K) :- out(W,X,1,A), claim_class(K,A).
meets(W,X,K) :- holds(W,X,K), claim_term(K).
focus(W,X) :- case(_,W,X).
focus(W,Y) :- case(_,W,X), same(W,X,Y).
next(W,X,R,Y) :- focus(W,X), out(W,X,R,Y).
next(W,Y,-R,X) :- focus(W,Y), out(W,X,R,Y).

shown(W,X,K) :- focus(W,X), meets(W,X,K).
shown(W,X,K) :- next(W,X,R,_), claim_any(K,R).
shown(W,X,K) :- next(W,X,R,Y), claim_some(K,R,F), meets(W,Y,F).
shown(W,X,K) :- case(_,W,X), same(W,X,Y), shown(W,Y,K).
shown(W,X,K) :- focus(W,X), clash(W), claim(K).

% Only what the first case shows is tried on the others. An answer is one number, which is the quickest to read back.
proved(Q,K) :- first_case(Q,V,Y), shown(V,Y,K), asked(Q,K), shown(W,X,K) : case(Q,W,X).
proved(Q,K) :- asked(Q,K), not case(Q,_,_).
asked(Q,K) :- asked(Q), claim(K).
#show.
#show Q * S + K : proved(Q,K), stride(S).
