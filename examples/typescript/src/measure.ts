/** What sastop sends, as an activity's argument or as a line of a program's input. */
export interface Request {
  theta: number[];
  seed: number;
  parameters: Record<string, number>;
}

/** The mean stay of customers who come at rate 1, plus 0.3 for each unit of service rate. */
export function measure({ parameters, seed }: Request): number {
  const customers = 500;
  const rate = parameters.service_rate;
  const exponential = exponentials(seed);
  let stay = 0;
  let total = 0;
  for (let i = 0; i < customers; i++) {
    stay = Math.max(0, stay - exponential()) + exponential() / rate;
    total += stay;
  }
  return total / customers + 0.3 * rate;
}

/** Math.random takes no seed, so this is a 64-bit linear congruence with Knuth's constants. */
function exponentials(seed: number): () => number {
  let state = BigInt(seed);
  return () => {
    state = BigInt.asUintN(64, state * 6364136223846793005n + 1442695040888963407n);
    return -Math.log1p(-Number(state >> 11n) / 2 ** 53);
  };
}
