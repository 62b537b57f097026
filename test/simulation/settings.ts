// The settings that a project goes through. Each is a choice of one value for every knob.

const KNOBS = {
  declared: {
    holds: ['changes', 'additions', 'snapshot'],
    key: [['id'], ['id', 'customer'], undefined],
    order: ['version', undefined, '-version'],
    deletes: [true, false],
    amountName: ['amount', 'worth'],
    amountType: ['decimal(6,2)', 'decimal(9,3)', 'integer', 'double'],
    customerType: ['integer', 'text'],
    third: [undefined, 'note', 'absent'],
    sourceCheck: [undefined, 'version < 2', 'id <> 1'],
    visits: ['additions', 'snapshot', 'model', 'removed'],
    by: [['customer'], ['customer', 'version'], undefined],
    incremental: [true, false],
    total: ['sum', 'max'],
    layout: [' ', '\n  -- a comment\n  '],
    modelCheck: [undefined, 'total <> 2'],
    spendName: ['spend', 'outlay'],
    copies: [true, false],
  },
  customers: { keepCents: [false, true], roundAverage: [true, false], watched: ['VG', 'GB'] },
  attributes: { nullValues: [null, ['b'], ['a']] },
  documents: { dateOrder: ['auto', 'day-first'], latestYear: [2100, 1990] },
};

function ordersOf({ holds, key, order, deletes, amountName, amountType, customerType, third, sourceCheck }) {
  const amount = { type: amountType, aliases: amountName === 'amount' ? [] : ['amount'] };
  return {
    holds,
    key: key ?? (holds === 'changes' ? ['id'] : undefined),
    ...(holds === 'changes' && { order, deleteWhen: deletes ? `${amountName} = 0` : undefined }),
    checks: sourceCheck ? { allowed: sourceCheck } : {},
    columns: {
      ...{ id: 'integer', customer: customerType, [amountName]: amount, version: 'integer' },
      ...(third && { [third]: 'text' }),
    },
  };
}

function declared(knobs) {
  const { visits, by, total, amountName, layout, spendName, modelCheck, customerType } = knobs;
  const incremental = knobs.incremental && by !== undefined;
  const perCustomer = { by: 'customer', incremental: true };
  return {
    pipelines: [],
    sources: {
      orders: ordersOf(knobs),
      rates: { columns: { rate: 'integer' } },
      ...(['additions', 'snapshot'].includes(visits) && {
        visits: { holds: visits, key: 'id', columns: { id: 'integer', customer: customerType } },
      }),
    },
    models: {
      [spendName]: {
        by,
        incremental,
        sql: `select customer, version,${layout}${total}(${amountName}) * (select max(rate) from rates) as total from orders group by all`,
        checks: modelCheck ? { allowed: modelCheck } : {},
      },
      totals: { ...perCustomer, sql: `select customer, sum(total) as total from ${spendName} group by all` },
      ...(visits === 'model' && {
        visits: { ...perCustomer, sql: 'select distinct id, customer from orders' },
      }),
      ...(visits !== 'removed' && {
        activity: {
          ...perCustomer,
          sql: 'select customer, total, count(*) as pairs from totals join orders using (customer) join visits using (customer) group by all',
        },
      }),
      ...(knobs.copies && { copies: { ...perCustomer, sql: 'select distinct * from orders' } }),
    },
  };
}

const SETTINGS = {
  declared,
  customers: ({ watched, ...customers }) => ({
    pipelines: ['customers'],
    customers: { ...customers, watchlists: { listed: [watched] } },
  }),
  attributes: (input) => ({ pipelines: ['attributes'], input }),
  documents: ({ dateOrder, latestYear }) => ({
    pipelines: ['documents'],
    input: { dateOrder },
    documents: { latestYear },
  }),
};

/** A project's first settings and up to three later ones. Each turns a few knobs, or goes back to the one before last. */
export function settingsOverTime(project, random) {
  const knobs = Object.entries(KNOBS[project]);
  const choices = [
    Object.fromEntries(
      knobs.map(([name, values]) => [name, random.chance(0.6) ? values[0] : random.pick(values)]),
    ),
  ];
  for (let left = 1 + random.below(3); left > 0; left -= 1) {
    const turned = Array.from({ length: 1 + random.below(3) }, () => {
      const [name, values] = random.pick(knobs);
      return [name, random.pick(values.filter((value) => value !== choices.at(-1)[name]))];
    });
    choices.push(
      choices.length > 1 && random.chance(0.3)
        ? choices.at(-2)
        : { ...choices.at(-1), ...Object.fromEntries(turned) },
    );
  }
  return choices.map(SETTINGS[project]);
}
