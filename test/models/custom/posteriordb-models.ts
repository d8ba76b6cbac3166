/** The four models of posteriordb, written with the library that is passed in: the sources, or the build. */
export function posteriordbModels(library) {
  const { beta, categorical, defineModel, dirichlet, halfCauchy, halfNormal, markovChain, normal } = library;
  return {
    eight_schools: defineModel((m, data) => {
      const mu = m.latent("mu", normal({ mean: 0, sd: 5 }));
      const tau = m.latent("tau", halfCauchy({ scale: 5 }));
      const eta = m.latent("eta", normal({ mean: 0, sd: 1 }), { size: data.J });
      const theta = m.derived("theta", mu.plus(tau.times(eta)));
      m.observe("y", normal({ mean: theta, sd: data.sigma }), data.y);
    }),
    sblrc: defineModel((m, data) => {
      const slopes = m.latent("beta", normal({ mean: 0, sd: 10 }), { size: data.D });
      const sigma = m.latent("sigma", halfNormal({ sd: 10 }));
      m.observe("y", normal({ mean: m.array(data.X).dot(slopes), sd: sigma }), data.y);
    }),
    low_dim_gauss_mix: defineModel((m, data) => {
      const mu = m.latent("mu", normal({ mean: 0, sd: 2 }).ordered(), { size: 2 });
      const sigma = m.latent("sigma", halfNormal({ sd: 2 }), { size: 2 });
      const theta = m.latent("theta", beta({ alpha: 5, beta: 5 }));
      const z = m.latent("z", categorical({ probabilities: [theta, m.array(1).minus(theta)] }), {
        size: data.N,
      });
      m.observe("y", normal({ mean: mu.at(z), sd: sigma.at(z) }), data.y);
    }),
    hmm_example: defineModel((m, data) => {
      const rows = ["theta1", "theta2"].map((name) => m.latent(name, dirichlet({ concentration: [1, 1] })));
      const mu = m.latent(
        "mu",
        normal({ mean: [3, 10], sd: 1 })
          .truncated({ lower: 0 })
          .ordered(),
      );
      const z = m.latent("z", markovChain({ initial: [0.5, 0.5], transitions: rows }), { size: data.N });
      m.observe("y", normal({ mean: mu.at(z), sd: 1 }), data.y);
    }),
  };
}
