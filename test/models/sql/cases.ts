// Queries over the oracle's tables. `orders`, `payments` and `visits` have columns with the key's names.

const lines = (text: string) => text.trim().split(/\n(?! )/);

/** Right in shards by `k`. */
export const ACCEPTED = lines(`
from orders
select * from orders where amount > 1 order by id;
select k, count(*) as n, sum(amount) as total from orders group by k
select K, count(*) as n from ORDERS group by 1 having count(*) > 1
select k, product, sum(amount) as total from orders group by all
select k, product, sum(amount) as total from orders group by (k, product)
select k, product, sum(amount) as total from orders group by k, rollup (product)
select k, product, note, count(*) as n from orders group by k, cube (product, note)
select k, product, count(*) as n from orders group by grouping sets ((k, product), (k))
select k, round(geomean(amount), 6) as mean from orders group by k
select k, sum(columns('amount|product')) from orders group by k
select c as k, n from (select k as c, count(*) as n from orders group by c)
select k as c, count(*) over (partition by c) as n, k from orders
select distinct k, product from orders
select distinct * from payments
select distinct on (k) k, id from orders order by k, id desc
select distinct on (1, product) k, product, id from orders order by id
select k, id, sum(amount) over (partition by k order by id) as running from orders
select k, lag(amount) over w as before from orders window w as (partition by product, k order by id)
select * from orders qualify row_number() over (partition by k order by id desc) = 1
select k, product, rank() over (partition by k order by sum(amount)) as place from orders group by k, product
select * exclude (note) replace (amount * 2 as amount) rename (id as number) from orders
select * rename (c as k) from (select k as c, id from orders)
select c as k, p from payments t(p, c)
select k, unnest(tags) as tag from orders
with t as (select unnest(tags) as tag, k from orders) select k, tag, count(*) as n from t group by 1, 2
select k, count(*) as rows from (select unnest(detail), k as c from orders) t(x, n, k) group by k
select o.k, tag from orders o, unnest(o.tags) t(tag)
select k, tag, place from orders cross join unnest(tags) with ordinality t(tag, place)
select k, i from orders, range(amount) r(i)
select k, list_transform(tags, k -> upper(k)) as loud, detail.k as inner from orders
select k, id, paid from orders join payments using (k)
select k, id, paid from orders left join payments using (k)
select k, id, paid from orders right join payments using (k)
select k, id, paid, vid from orders full join payments using (k) full join visits using (k)
select k, id, paid from orders natural join payments
select p.k, id from orders o join payments p on p.k = o.k and (paid > amount or paid is null)
select o.k, id from orders o join payments p on (o.k = p.k and paid = 1) or (p.k = o.k and amount = 1)
select o.k, id, pid from orders o join payments p on o.k is not distinct from p.k
select o.k, id, pid, vid from orders o, payments p, visits v where o.k = v.k and v.k = p.k
select o.*, p.paid from orders o left join payments p on o.k = p.k
select * exclude (p.k, p.region) from orders o join payments p on o.k = p.k
select coalesce(o.k, p.k) as k, count(*) as n from orders o full join payments p on o.k = p.k group by 1
select coalesce(o.k, p.k, v.k) as k, id, pid, vid from orders o full join payments p on o.k = p.k
  full join visits v on v.k = coalesce(o.k, p.k)
select o.k, pid, vid from orders o left join payments p on o.k = p.k left join visits v on v.k = p.k
select p.k, id from orders o left join payments p on o.k = p.k where p.k = o.k
select a.k, a.id, b.id as later from orders a join orders b on a.k = b.k and a.id < b.id
select k, id from orders semi join payments using (k)
select k, id from orders o anti join payments p on o.k = p.k
select o.k, id, pid from orders o asof left join payments p on o.k = p.k and o.id >= p.pid
select k, id, paid from orders asof join (select k, pid as id, paid from payments) using (k, id)
select k, name from orders join products using (product)
select k, name from products join orders using (product)
select k, name from orders left join products using (product)
select k, name from products right join orders using (product)
select k, rate from orders cross join regions
select k, id from orders anti join vips on customer = k
select customer as k, count(*) as n from vips join orders on customer = k group by customer
select o.k, pid from orders o join vips on customer = o.k join payments p on p.k = customer
select k, label from orders join (values (1, 'one'), (2, 'two')) v(product, label) using (product)
select k, amount - (select max(rate) from regions) as above from orders
select k, id from orders where product in (select product from products order by 1 limit 2)
select k, id from orders where k not in (select customer from vips where customer is not null)
select k, id from orders where k in (select k from payments where paid > 1) or amount = 1
select k, case when k in (select k from visits) then 1 else 0 end as seen from orders
select k, id from orders where (k, amount) in (select k, max(amount) from orders group by k)
select k, id from orders o where not exists (select * from payments p where p.k = o.k)
select k, (select sum(paid) from payments where payments.k = orders.k) as paid from orders
select k, (select pid from payments where k = o.k order by pid limit 1) as earliest from orders o
select k from orders o where amount not in (select paid from payments p where p.k = o.k)
select k from orders o where exists (from payments p where p.k = o.k and exists (from visits v where v.k = o.k))
select k, count(*) as n from orders o group by k having count(*) > (select count(*) from visits v where v.k = o.k)
select o.k, pid from orders o left join lateral (from payments p where p.k = o.k order by pid limit 2) on true
select k, n from orders o, lateral (select count(*) as n from payments p where p.k = o.k)
select k, amount from orders union all select k, paid from payments
select k from orders union select k from payments union select k from visits
select k, id from orders union all by name select pid, k from payments
select k from orders except select k from visits
select k, amount from orders intersect all select k, paid from payments
select k from orders except select customer from vips
select customer as k from vips intersect select k from orders
select k, sum(amount) as total from (select k, amount from orders union all select k, -paid from payments) group by k
with orders as (from orders where amount > 1) select k, count(*) as n from orders group by k
with spend(c, total) as (select k, sum(amount) from orders group by k),
  paid as (select k, sum(paid) as paid from payments group by k),
  final as (select c as k, total - coalesce(paid, 0) as owed from spend left join paid on c = paid.k)
  select * from final
with top as (select product, rank() over (order by count(*)) as r from products group by 1 order by 1 limit 2)
  select k, r from orders join top using (product)
with recursive n(i) as (select 1 union all select i + 1 from n where i < 3) select k, i from orders join n on i <= amount
with recursive r as (select k, 0 as depth from visits union
  select k, depth + 1 from r join payments using (k) where depth < paid) from r
pivot orders on product in (1, 2) using sum(amount) group by k
from (select k, product, amount from orders) pivot (sum(amount) for product in (1 as one, 2 as two))
unpivot (select k, product, amount from orders) on product, amount into name what value n
unpivot (select k, product, amount from orders) on columns(* exclude (k))
select k, a from orders join (pivot products on name in ('a', 'b') using count(*)) using (product)
select k, n from (select count(*), k, max(id) as n from orders group by k)
select k, pid from (select * from orders o join payments p on o.k = p.k)
select k, to_json(detail) -> 'n' as n from orders
`);

/** Right in shards by `k` and `region`. */
export const ACCEPTED_COMPOSITE = lines(`
select region, k, count(*) as n from orders group by k, region
select k, region, row_number() over (partition by region, k order by id) as n from orders
select k, region, id, pid from orders full join payments using (k, region)
select o.k, p.region, id from orders o join payments p on o.k = p.k where o.region = p.region
select k, region, rate from regions join orders using (region)
select k, region, rate from orders left join regions using (region)
select k, region from orders where (region, k) in (select region, k from payments)
select k, region from orders o where exists (from payments p where p.k = o.k and p.region = o.region)
`);

/** Really wrong in shards by `k`, each with words of its refusal. */
export const WRONG = lines(`
select max(k) as k, count(*) as n from orders => aggregate over all rows
select 'a' as k, round(geomean(amount), 6) as mean from orders => aggregate over all rows
select 'a' as k from orders having true => aggregate over all rows
select min(k) as k, product from orders group by product => group by
select min(k) as k, product from orders group by all => group by all
select k collate nocase as k, count(*) as n from orders group by 1 => group by
select k, count(*) as n from orders group by rollup (k) => rollup
select k, product, count(*) as n from orders group by cube (k, product) => rollup
select k, count(*) as n from orders group by grouping sets ((k), ()) => rollup
select p.k, count(*) as n from orders o join payments p on o.k = p.k group by o.k, rollup (p.k) => rollup
select k, count(*) over () as n from orders => window of count()
select k, rank() over (order by id) as n from orders => window of rank()
select k, sum(amount) over w as n from orders window w as (partition by product) => window of sum()
select k, count(*) over (partition by lower(k)) as n from orders => window
select k, count(*) over (partition by detail.k) as n from orders => window
select k, count(*) over (partition by orders.k) as n from (select k, detail as orders from orders) => window
select k, sum(count(*)) over () as n from orders group by k => window
select * from orders qualify row_number() over (partition by product order by id) = 1 => window
select distinct on (k) k, id from orders order by count(*) over (partition by product), id => window
select distinct on (product) k, id from orders order by id => distinct on
select c as k from (select distinct on (k) note as k, k as c from orders order by id) => distinct on
select c as k from (select distinct on (k) * replace (note as k), k as c from orders order by id) => distinct on
select k, id from orders order by id limit 3 => limit
select k, id from orders order by id offset 2 => limit
select k, id from orders order by id limit 30% => limit
(select k, id from orders union all select k, pid from payments) order by 2, 1 limit 3 => limit
with top as (from orders order by id limit 2) select k from top => limit
select p.k, id from orders o left join payments p on o.k = p.k and paid = 1 => outer join can make it null
select o.k, pid from orders o full join payments p on o.k = p.k and paid = 1 => outer join can make it null
select p.k, count(*) as n from orders o left join payments p on o.k = p.k and paid = 1 group by 1 => group by
select coalesce(p.k, v.k) as k from orders o left join payments p on o.k = p.k and paid = 1
  left join visits v on o.k = v.k and vid = 0 => outer join can make it null
select k, name from products left join orders using (product) => left join
select k, name from orders right join products using (product) => right join
select k, name from orders full join products using (product) => full join
select k, level from vips asof join orders on level >= id => asof join
select k, name from orders positional join products => positional join
select k, amount - (select max(amount) from orders) as below from orders => aggregate over all rows
select * replace ((select max(id) from orders) as amount) from orders => aggregate over all rows
select k, id from orders union all by name select pid as id from payments => union
select detail.k from orders => cannot be shown to be
select k from (select unnest(detail), k from orders) => cannot be shown to be
with recursive r as (select k from visits union select note from r join orders using (k)) from r => recursion
with recursive r(k, c, n) as (select k, k, 0 from orders union all
  select c, 'b', n + 1 from r where n < 2) select k from r => recursion
with recursive r as (select k, 0 as n from visits where vid = 0 union all
  select p.k, 1 from r, payments p where n = 0) from r => recursion
select one as k from (pivot orders on product in (1 as one) using max(k) group by note) => pivot
unpivot (select k as c, note from orders) on c, note into name what value k => pivot
`).map((line) => line.split(' => ') as [string, string]);

/** Really wrong in shards by `k` and `region`. */
export const WRONG_COMPOSITE = lines(`
select k, min(region) as region from orders group by k => group by
select k, region, count(*) over (partition by k) as n from orders => window
select k, r.region from orders, regions r => cannot be shown to be
select k, region from orders right join regions using (region) => right join
select region as k, k as region from orders => cannot be shown to be
`).map((line) => line.split(' => ') as [string, string]);

/** Wrong in shards if every table is keyed by its `k`, and right with other keys, or with some as lookups. */
export const KEYED_OTHERWISE = lines(`
select lower(k) as k, count(*) as n from orders group by 1
select note as k, count(*) as n from orders group by all
select o.k, pid from orders o join payments on amount = paid
select o.k, pid from orders o, payments
select o.k, pid from orders o join payments p using (region)
select o.k, pid from orders o join payments p on o.k = p.k or amount = paid
select o.k, pid from orders o join payments p on o.k <> p.k
select o.k, pid from orders o join payments p on not (o.k = p.k)
select o.k, pid from orders o join payments p on lower(o.k) = lower(p.k)
select o.k, pid from orders o join payments p on o.k = p.k collate nocase
select o.k, pid from orders o join payments p on o.k = o.k
select o.k, pid from orders o join payments p on o.note = p.k
select o.k, pid from orders o left join payments p on amount = paid where o.k = p.k or p.k is null
select o.k, pid from orders o, payments p, (select customer collate nocase as c from vips) where o.k = c and p.k = c
select o.k, vid from orders o left join payments p on o.k = p.k and paid = 1 join visits v on v.k is not distinct from p.k
select customer as k from vips anti join orders on customer = k
select name as k from products semi join orders using (product)
select o.k, pid from orders o asof join payments p on o.id >= p.pid
select k, pid from (select distinct k from orders) asof join (select k, min(pid) as pid from payments where k <> 'b' group by k) using (k)
select k from orders where amount in (select paid from payments)
select k from orders where note in (select k from payments)
select k from orders where k not in (select k from payments where paid = 1)
select k, k in (select k from payments where paid = 1) as found from orders
select k from orders where k > any (select k from payments)
select k from orders o where exists (from payments p where p.region = o.region)
select k from orders o where exists (from payments p where p.k = k and paid = 1)
select k, (select count(*) from payments o where o.k = o.k) as n from orders o
select k, (select count(*) from payments p where p.k = o.k or paid = 1) as n from orders o
select k from orders o where exists (from (from payments order by pid limit 1) p where p.k = o.k)
select k, n from orders, (values ((select count(*) from payments))) v(n)
select k, i from orders, unnest((select list(pid) from payments)) u(i)
select o.k, pid from orders o, lateral (select pid from payments where paid = o.amount)
select customer as k from vips where level in (select amount from orders)
select k from orders union all select customer from vips
select k, note from orders union all select region, k from payments
select k from orders union select region from payments
select customer as k from vips except select k from orders
select k from orders except select region from payments
select note as k from orders
select upper(k) as k from orders
select coalesce(k, 'a') as k from orders
select * replace (note as k) from orders
select * rename (k as note, note as k) from orders
select k from orders t(region, k)
select k from (select note as k, k from orders)
select a_1 as k from (select note as a, note as a, k as a_1 from orders)
with orders as (select note as k from orders) select k from orders
`);

/** The same by `k` and `region`. */
export const KEYED_OTHERWISE_COMPOSITE = lines(`
select k, o.region, pid from orders o join payments using (k)
select o.k, o.region, pid from orders o join payments p on o.k = p.k and o.region = p.k
select k, region from orders where k in (select k from payments)
select k, region from orders union all select region, k from payments
select o.k, o.region, pid from orders o join payments p on o.k = p.region and o.region = p.k
`);

/** Right in shards by `k`, each with the columns that its keyed inputs' keys are made from. */
export const FOLLOWED = lines(`
select customer as k, level from vips => vips: customer
select k::text as k, sum(amount) as total from orders group by 1 => orders: k
select product::bigint as k, sum(amount) as total from orders group by product => orders: product
select product::bigint as k, name from orders join products using (product) => orders: product; products: product
select o.product as k, name from orders o left join products p on o.product::bigint = p.product::bigint => orders: product; products: product
select k, level from orders join vips on k = customer => orders: k; vips: customer
select k, id from orders where k in (select customer from vips) => orders: k; vips: customer
select v.customer as k, count(id) as n from vips v left join orders o on o.k = v.customer group by v.customer => vips: customer; orders: k
select coalesce(customer, name) as k from vips full join products on customer = name => vips: customer; products: name
select o.k, pid from orders o join payments p on o.amount = p.paid => orders: k
select k, level from orders join vips on k = customer where level < (select max(level) from vips) => orders: k
select id // 3 as k, sum(amount) as total from orders group by id // 3 => orders: id
select left((date '2024-01-30' + id)::text, 7) as k, count(*) as n from orders group by all => orders: id
select date_trunc('month', date '2024-01-25' + id) as k, count(*) as n from orders group by 1 => orders: id
select extract(week from date '2024-01-25' + interval (id) day) as k, count(*) as n from orders group by 1 => orders: id
select case when amount between 1 and 2.5 then 'low' when note in ('a') then note end as k, count(*) as n from orders group by 1 => orders: amount, note
select lower(note) as k, count(*) as n from orders group by note => orders: note
select lower(note) as k, product, count(*) as n from orders group by lower(note), rollup (product) => orders: note
select lower(note) as k, rank() over (partition by note order by id) as n from orders => orders: note
select md5(note || '-' || product) as k, count(*) as n from orders group by note, product => orders: note, product
select md5(p.product || '-' || id) as k, name from products p join orders o on p.product = o.product => orders: product, id
select detail['k'] as k, count(*) as n from orders group by 1 => orders: detail
select note::int as k from orders where note similar to '[0-9]+' => orders: note
with one as (select *, lower(note) as low from orders), two as (select * from one)
  select low || '!' as k, count(*) as n from two group by 1 => orders: note
select lower(c) as k, count(*) as n from (select note as c from orders union all select customer from vips) group by 1 => orders: note; vips: customer
select lower(customer) as k, count(id) as n from vips left join orders on note = customer group by 1 => vips: customer; orders: note
select name as k, id from products left join orders on name = lower(note) => products: name; orders: note
select concat(o.k, o.region) as k, pid from orders o left join payments p on o.k = p.k and o.region = p.region => orders: k, region; payments: K, region
with stg as (select customer as c, level from vips), spent as (select note as c, sum(amount) as total from orders group by 1),
  final as (select stg.*, total from stg left join spent using (c)) select * rename (c as k) from final => vips: customer; orders: note
select c as k, one from (pivot (select note as c, product from orders) on product in (1 as one) using count(*)) => orders: note
with recursive r as (select customer as k, 0 as n from vips union all select k, n + 1 from r where n < 2) from r => vips: customer
`).map((line) => line.split(' => ') as [string, string]);

/** Each has a computed or renamed `k`, and is wrong in shards if `orders` is keyed by the SQL after it. */
export const WRONG_COMPUTED = lines(`
select lower(note) as k, count(*) over (partition by product) as n from orders => lower(note)
select note as k, count(*) over (partition by lower(note)) as n from orders => note
select concat(note, region) as k, count(*) over (partition by note) as n from orders => concat(note, region)
select lower(note) as k, count(*) as n from orders group by rollup (note) => lower(note)
select concat(note, region) as k, count(*) as n from orders group by note, rollup (region) => concat(note, region)
select lower(max(note)) as k from orders group by product => lower(note)
select concat(a.note, b.region) as k from orders a join orders b on concat(a.note, a.region) = concat(b.note, b.region) or a.id < b.id => concat(note, region)
select a.amount + b.product as k from orders a join orders b on a.amount + a.product = b.amount + b.product => amount + product
select coalesce(b.note, 'b') as k from orders a left join orders b on a.note = b.note and b.id < a.id => coalesce(note, 'b')
select concat(x, y) as k from (select note as x, region as y from orders union all select region, note from orders) => concat(note, region)
select lower(note) as k from orders union all select upper(note) from orders => lower(note)
select a.note as k, b.id from orders a join orders b on lower(a.note) = lower(b.note) => note
select concat(c, id) as k from orders join (select customer collate nocase as c from vips) on c = note => concat(note, id)
select concat(customer, id) as k from orders left join vips on customer = note and level = 1 => concat(note, id)
select id as k, count(*) over (partition by try_cast(id * 100 as tinyint)) as n from orders => id
select id as k, count(*) over (partition by (id / 3)::int) as n from orders => id
select note collate nocase as k, count(*) as n from orders group by 1 => note
`).map((line) => line.split(' => ') as [string, string]);
