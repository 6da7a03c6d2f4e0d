function mpc = grid
% Three buses in service, with one of each oddity.
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	1	40	0	0	0	1	1	0	230	1	1.1	0.9
	7	1	100	0	5	0	1	1	0	230	1	1.1	0.9;
	9	4	30	0	0	0	1	1	0	230	1	1.1	0.9;
];
mpc.gen = [1 0 0 Inf -Inf 1 100 1 200 0;
	7, 0, 0, 0, 0, 1, 100, 1, ...
	  150, 10;
	2	0	0	0	0	1	100	0	500	0];
mpc.gencost = [
	2	0	0	2	10	3	0	0	0	0;
	1	0	0	3	0	0	50	1000	100	2500; % 20, then 30
	2	0	0	2	1	0	0	0	0	0;
];
mpc.branch = [
	1	2	0.01	0.1	0	0	0	0	0	0	1	-360	360;
	2	7	0.02	0.1	0	200	0	0	1.25	2	1	0	0;
	1	7	0.03	0.1	0	50	0	0	0	0	1	-30	30;
	1	7	0	0.1	0	50	0	0	0	0	0	-30	30;
	7	9	0	0.1	0	50	0	0	0	0	1	-30	30;
];
%column_names% f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax construction_cost
mpc.ne_branch = [
	1	7	0	0.1	0	80	0	0	0	0	1	-30	30	12;
];
mpc.dcline = [
	1	7	1	0	0	0	0	1	1	0	20	0	0	0	0	1	0.05
];
mpc.bus_name = {'Dam'; 'St John''s'; '50% Café'; 'Spare'};
