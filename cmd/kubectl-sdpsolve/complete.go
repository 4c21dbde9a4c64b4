package main

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/spf13/cobra"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/cli-runtime/pkg/genericclioptions"
)

// completeWith offers the names that list finds in the cluster, or none if it fails or is slow.
func completeWith(flags *genericclioptions.ConfigFlags, list func(context.Context, *cluster) []string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, _ []string, _ string) (names []string, _ cobra.ShellCompDirective) {
		ctx, cancel := context.WithTimeout(cmd.Context(), 5*time.Second)
		defer cancel()
		if c, err := connect(cmd, flags); err == nil {
			names = list(ctx, c)
		}
		return names, cobra.ShellCompDirectiveNoFileComp
	}
}

func completeSolves(flags *genericclioptions.ConfigFlags) cobra.CompletionFunc {
	return completeWith(flags, func(ctx context.Context, c *cluster) (names []string) {
		if list, err := c.solves.List(ctx, metav1.ListOptions{}); err == nil {
			for _, solve := range list.Items {
				names = append(names, solve.GetName())
			}
		}
		return names
	})
}

func completeClusterFlags(root *cobra.Command, flags *genericclioptions.ConfigFlags) {
	cobra.CheckErr(root.RegisterFlagCompletionFunc("namespace", completeWith(flags, func(ctx context.Context, c *cluster) (names []string) {
		if list, err := c.api.CoreV1().Namespaces().List(ctx, metav1.ListOptions{}); err == nil {
			for _, namespace := range list.Items {
				names = append(names, namespace.Name)
			}
		}
		return names
	})))
	cobra.CheckErr(root.RegisterFlagCompletionFunc("context", func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
		config, _ := flags.ToRawKubeConfigLoader().RawConfig() // A bad kubeconfig has no contexts.
		return slices.Sorted(maps.Keys(config.Contexts)), cobra.ShellCompDirectiveNoFileComp
	}))
}
