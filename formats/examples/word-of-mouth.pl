% Whom should a bakery give a free loaf, so that the most neighbours become customers?
knows(1, 2). knows(2, 3). knows(3, 1). knows(3, 4). knows(4, 5). knows(5, 6).
house(H) :- between(1, 6, H).

?::gift(H) :- house(H).

0.7::customer(H) :- gift(H).
0.4::customer(H) :- knows(G, H), customer(G).
0.4::customer(H) :- knows(H, G), customer(G).

query(customer(H)) :- house(H).
